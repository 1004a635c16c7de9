//! What members and venues commonly send.

use varco_fix::Version;

use super::{Fields, Peer};

/// A TransactTime(60).
pub const NOW: &str = "60=20261218-09:00:00.000";
/// An order that passes every check.
pub const BUY: &str = "55=ALFA|54=1|38=100|40=2|44=100";

impl Peer {
    pub fn order(&mut self, cl_ord_id: &str, terms: &str) {
        self.send("D", &format!("11={cl_ord_id}|{}{terms}|{NOW}", self.handling()));
    }

    pub fn replace(&mut self, cl_ord_id: &str, orig: &str, terms: &str) {
        self.send("G", &format!("11={cl_ord_id}|41={orig}|{}{terms}|{NOW}", self.handling()));
    }

    pub fn cancel(&mut self, cl_ord_id: &str, orig: &str) {
        self.send("F", &format!("11={cl_ord_id}|41={orig}|55=ALFA|54=1|38=100|{NOW}"));
    }

    /// Only FIX 4.2 requires HandlInst(21).
    fn handling(&self) -> &'static str {
        self.pick(["21=1|", "", ""])
    }

    /// As the venue, sends an ExecutionReport on a request. Returns its ExecID.
    pub fn report(&mut self, request: &Fields, state: &str) -> String {
        let (exec_id, given) = (format!("E{}", self.next_number()), Fields::new(state));
        let order_id = request.get(37).map_or_else(|| format!("O{}", &request[11]), str::to_owned);
        let unless_given = |tag, field| if given.get(tag).is_none() { field } else { "" };
        let required = match self.version {
            Version::Fix42 => format!("{}|{}", unless_given(20, "20=0"), unless_given(6, "6=0")),
            Version::Fix44 => unless_given(6, "6=0").to_owned(),
            Version::Fix50Sp2 => String::new(),
        };
        let echoed = request.echo(&[11, 41, 55, 54, 38]);
        self.send("8", &format!("37={order_id}|17={exec_id}|{echoed}{state}|{required}"));
        exec_id
    }

    pub fn acknowledge(&mut self, order: &Fields) {
        self.report(order, &format!("150=0|39=0|14=0|151={}", &order[38]));
    }

    /// As the venue, fills all of a [`BUY`].
    pub fn fill(&mut self, order: &Fields) {
        let exec_type = self.pick(["2", "F", "F"]);
        self.report(order, &format!("150={exec_type}|39=2|32=100|31=100|14=100|151=0"));
    }

    pub fn confirm_cancel(&mut self, cancel: &Fields) {
        self.report(cancel, "150=4|39=4|14=0|151=0");
    }

    /// As a member, rests an order at the venue. Returns it as the venue has it.
    #[track_caller]
    pub fn open(&mut self, venue: &mut Peer, cl_ord_id: &str, terms: &str) -> Fields {
        self.order(cl_ord_id, terms);
        let order = venue.expect(&format!("35=D|115={}", self.comp_id));
        venue.acknowledge(&order);
        self.expect(&format!("35=8|11={cl_ord_id}|150=0|39=0"));
        order
    }
}
