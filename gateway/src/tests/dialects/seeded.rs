//! Seeded days against a model of each venue, which is as strict and as sparing as its documents
//! allow. Members' reports and the firm's exposure must end up as the venue's book is.

use std::collections::{HashMap, HashSet, VecDeque};

use fastrand::Rng;
use varco_config::Dialect;

use super::{DIALECTS, Site, check_against_dictionary, check_layout};
use crate::tests::rig::Sent;

const MEMBERS: [&str; 2] = ["A1", "A2"];
/// The symbol, the venue's identifier, and on Optiq the scales of prices and of quantities.
const LISTED: [(&str, &str, u64, u64); 2] =
    [("ALFA", "1001", 10_000, 1), ("BETA", "1002", 100, 100)];

struct BookOrder {
    listed: usize,
    order_id: u64,
    cl_ord_id: String,
    ord_type: String,
    quantity: u64,
    leaves: u64,
    /// As the venue reports it. Optiq's is taken to go on counting a trade that is bust.
    cum_qty: u64,
    /// The ExecID and the quantity of each trade that stands.
    trades: Vec<(u64, u64)>,
}

struct Day {
    site: Site,
    rng: Rng,
    book: Vec<BookOrder>,
    /// Requests that the venue has yet to act on.
    in_flight: VecDeque<Sent>,
    exec_ids: u64,
    /// By member and the venue's order: the latest report.
    latest: HashMap<(usize, String, String), Sent>,
    seen_exec_ids: HashSet<(usize, String)>,
    names: u64,
}

#[test]
fn members_and_exposure_agree_with_the_venues_book_and_a_kill_empties_it() {
    for (dialect, seed) in DIALECTS.into_iter().flat_map(|it| (0..40).map(move |seed| (it, seed))) {
        println!("{dialect}, seed {seed}");
        let mut day = Day::new(dialect, seed);
        for _ in 0..150 {
            day.step();
        }
        day.settle();
        day.check();
        assert!(day.book.len() > 10);
        MEMBERS.into_iter().for_each(|member| day.site.kill(member));
        for _ in 0..40 {
            day.trigger_a_stop();
            day.settle();
            day.site.wait_ms(1000);
        }
        assert!(day.book.iter().all(|order| order.leaves == 0));
        day.check();
    }
}

impl Day {
    fn new(dialect: Dialect, seed: u64) -> Self {
        Self {
            site: Site::new(dialect),
            rng: Rng::with_seed(seed),
            book: Vec::new(),
            in_flight: VecDeque::new(),
            exec_ids: 0,
            latest: HashMap::new(),
            seen_exec_ids: HashSet::new(),
            names: 0,
        }
    }

    fn step(&mut self) {
        match self.rng.u32(..40) {
            0..10 => self.enter_an_order(),
            10..16 => self.amend_or_cancel(),
            16..22 => self.trade(),
            22..24 => self.bust(),
            24..26 => self.trigger_a_stop(),
            26 => self.site.restart_and_log_on(&MEMBERS),
            _ => self.serve_one(),
        }
        self.collect();
    }

    fn settle(&mut self) {
        self.collect();
        while !self.in_flight.is_empty() {
            self.serve_one();
            self.collect();
        }
    }

    fn collect(&mut self) {
        for request in self.site.drain("VENUE") {
            check_layout(self.site.dialect, &request);
            self.in_flight.push_back(request);
        }
        for (place, member) in MEMBERS.into_iter().enumerate() {
            for report in self.site.drain(member) {
                check_against_dictionary(&report);
                if report.matches("35=8") && !report.matches("37=NONE") {
                    let is_new = self.seen_exec_ids.insert((place, report.at(17)));
                    assert!(is_new || report.matches("150=I"), "{}", report.0);
                    self.latest.insert((place, report.at(55), report.at(37)), report);
                }
            }
        }
    }

    fn check(&mut self) {
        let traded =
            |order: &BookOrder| order.trades.iter().map(|(_, quantity)| quantity).sum::<u64>();
        for order in &self.book {
            let key =
                |member| (member, LISTED[order.listed].0.to_owned(), order.order_id.to_string());
            let report = self.latest.get(&key(0)).xor(self.latest.get(&key(1))).unwrap();
            let expected = format!("14={}|151={}", traded(order), order.leaves);
            assert!(report.matches(&expected), "wanted {expected} in {}", report.0);
        }
        let open = self.book.iter().map(|order| order.leaves).sum::<u64>();
        let totals =
            [open, self.book.iter().map(traded).sum()].map(|total| (total * 100).to_string());
        assert_eq!(self.site.exposure("ALPHA"), totals);
    }

    fn next_name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn enter_an_order(&mut self) {
        let (member, name) = (MEMBERS[self.rng.usize(..2)], self.next_name());
        let symbol = LISTED[self.rng.usize(..2)].0;
        let terms = ["", "40=4|99=100", "111=500"][self.rng.usize(..3)];
        self.site.order(member, &name, &format!("55={symbol}|38=1000|{terms}"));
    }

    fn amend_or_cancel(&mut self) {
        let mut live: Vec<_> = self.latest.iter().filter(|(_, it)| !it.matches("151=0")).collect();
        live.sort_by_key(|(key, _)| *key);
        let Some((&(member, ..), report)) = self.rng.choice(live) else { return };
        let [original, symbol, ord_type] =
            [11, 55, 40].map(|tag| report.get(tag).unwrap_or("2").to_owned());
        let (name, quantity) = (self.next_name(), self.rng.u32(600..1500));
        if self.rng.bool() {
            let changes = format!("55={symbol}|38={quantity}|40={ord_type}|99=100");
            self.site.replace(MEMBERS[member], &name, &original, &changes);
        } else {
            self.site.send(MEMBERS[member], &format!("35=F|11={name}|41={original}"));
        }
    }

    fn is_optiq(&self) -> bool {
        self.site.dialect == Dialect::Optiq
    }

    fn scales(&self, listed: usize) -> (u64, u64) {
        if self.is_optiq() { (LISTED[listed].2, LISTED[listed].3) } else { (1, 1) }
    }

    fn choose(&mut self, is_wanted: impl Fn(&BookOrder) -> bool) -> Option<usize> {
        let wanted = (0..self.book.len()).filter(|&place| is_wanted(&self.book[place]));
        self.rng.choice(wanted.collect::<Vec<_>>())
    }

    fn serve_one(&mut self) {
        let Some(request) = self.in_flight.pop_front() else { return };
        let (kind, seq) = (request.at(35), request.at(34));
        if kind == "AF" {
            return self.site.send("VENUE", &format!("35=3|45={seq}|373=28"));
        }
        if self.rng.u32(..8) == 0 {
            let throttle =
                if self.is_optiq() { "35=3|373=26" } else { "35=j|380=0|58=Message rate exceeded" };
            return self.site.send("VENUE", &format!("{throttle}|45={seq}"));
        }
        let listed = LISTED.iter().position(|it| it.1 == request.at(48)).unwrap();
        let quantity = request.get(38).map(|it| it.parse::<u64>().unwrap() / self.scales(listed).1);
        match quantity {
            Some(quantity) if kind == "D" => self.accept(&request, listed, quantity),
            _ => self.amend(&request, listed, quantity),
        }
    }

    fn accept(&mut self, request: &Sent, listed: usize, quantity: u64) {
        // Optiq numbers each instrument's orders by themselves.
        let earlier = self.book.iter().filter(|order| order.listed == listed || !self.is_optiq());
        let order_id = 1 + earlier.count() as u64;
        let (cl_ord_id, ord_type) = (request.at(11), request.at(40));
        let (leaves, cum_qty, trades) = (quantity, 0, Vec::new());
        self.book.push(BookOrder {
            listed,
            order_id,
            cl_ord_id,
            ord_type,
            quantity,
            leaves,
            cum_qty,
            trades,
        });
        self.report(self.book.len() - 1, &format!("11={}|150=0|39=0", request.at(11)));
    }

    /// With no `quantity` it is a cancel.
    fn amend(&mut self, request: &Sent, listed: usize, quantity: Option<u64>) {
        let is_named = |order: &BookOrder| {
            let by_order_id = request.get(37).map(|id| id == order.order_id.to_string());
            by_order_id.unwrap_or(request.get(41) == Some(&order.cl_ord_id))
                && order.listed == listed
                && order.leaves > 0
                && request.get(40).is_none_or(|given| given == order.ord_type)
                && quantity.is_none_or(|quantity| quantity > order.cum_qty)
        };
        let (id, is_optiq) = (request.at(11), self.is_optiq());
        let Some(place) = self.book.iter().position(is_named) else {
            let unknown = if is_optiq { "9955=2101" } else { "37=NONE|102=1" };
            let response_to = 1 + u8::from(quantity.is_some());
            return self
                .site
                .send("VENUE", &format!("35=9|11={id}|39=8|434={response_to}|{unknown}"));
        };
        let order = &mut self.book[place];
        let original = order.cl_ord_id.clone();
        if !is_optiq {
            order.cl_ord_id = id.clone();
        }
        order.quantity = quantity.unwrap_or(order.quantity);
        order.leaves = quantity.map_or(0, |quantity| quantity - order.cum_qty);
        let event = match quantity {
            None => "150=4|39=4".to_owned(),
            Some(_) => {
                format!("150=5|39={}", if is_optiq { 5 } else { u8::from(order.cum_qty > 0) })
            }
        };
        self.report(place, &format!("11={id}|41={original}|{event}"));
    }

    fn trade(&mut self) {
        let Some(place) = self.choose(|order| order.leaves > 0) else { return };
        self.exec_ids += 1;
        let (exec_id, wanted) = (self.exec_ids, self.rng.u64(1..900));
        let order = &mut self.book[place];
        let quantity = wanted.min(order.leaves);
        (order.leaves, order.cum_qty) = (order.leaves - quantity, order.cum_qty + quantity);
        order.trades.push((exec_id, quantity));
        let status = if order.leaves == 0 { 2 } else { 1 };
        let figures = self.trade_figures(place, quantity);
        self.report(place, &format!("150=F|39={status}|17={exec_id}|{figures}"));
    }

    fn bust(&mut self) {
        let Some(place) = self.choose(|order| !order.trades.is_empty()) else { return };
        let (exec_id, quantity) = self.book[place].trades.remove(0);
        let bust = format!("150=H|19={exec_id}|{}", self.trade_figures(place, quantity));
        if self.is_optiq() {
            return self.report(place, &format!("{bust}|39=H|17={exec_id}|151=-1|14=-1"));
        }
        self.report(place, &format!("{bust}|39=0"));
        let order = &mut self.book[place];
        (order.quantity, order.cum_qty) = (order.quantity - quantity, order.cum_qty - quantity);
        let status = u8::from(order.cum_qty > 0);
        self.report(place, &format!("150=D|39={status}|378=8"));
    }

    fn trigger_a_stop(&mut self) {
        if self.is_optiq()
            && let Some(place) = self.choose(|order| order.leaves > 0 && order.ord_type == "4")
        {
            self.book[place].ord_type = "2".to_owned();
            self.report(place, "150=L|39=S");
        }
    }

    fn trade_figures(&self, place: usize, quantity: u64) -> String {
        let (price_scale, quantity_scale) = self.scales(self.book[place].listed);
        format!("32={}|31={}", quantity * quantity_scale, 100 * price_scale)
    }

    fn report(&mut self, place: usize, changes: &str) {
        self.exec_ids += 1;
        let BookOrder { listed, order_id, cl_ord_id, ord_type, quantity, leaves, cum_qty, .. } =
            &self.book[place];
        let (venue_id, scale) = (LISTED[*listed].1, self.scales(*listed).1);
        let (leaves, cum_qty) = (leaves * scale, cum_qty * scale);
        let mut fields = format!("48={venue_id}|22=8|37={order_id}|151={leaves}|14={cum_qty}|54=1");
        fields += &match self.site.dialect {
            Dialect::Optiq => "|17=NA".to_owned(),
            _ => format!("|17={}|11={cl_ord_id}|38={quantity}|40={ord_type}", self.exec_ids),
        };
        self.site.send("VENUE", &format!("35=8|{}", super::change(&fields, changes)));
    }
}
