//! The checks. They go by the messages that members and the venue see, never by the ledger.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use varco_config::{Role, Settings};
use varco_fix::{Message, Timestamp, msg_type, tag};

use super::{
    coverage::Coverage,
    peer::text,
    plan::cents,
    request::{Kind, Origin, Request},
    venue::{Order, SERIAL_TAG},
};

const RULE_CODES: [&str; 5] =
    ["UNKNOWN_INSTRUMENT", "PRICE_COLLAR", "TICK_SIZE", "LOT_SIZE", "MAX_QUANTITY"];

pub(super) struct Oracle {
    /// What the gateway is meant to enforce.
    pub(super) settings: Settings,
    /// By member, then by ClOrdID.
    pub(super) requests: Vec<Vec<Request>>,
    pub(super) orders_at_venue: usize,
    /// By member: the orders sent before this must be cancelled.
    pub(super) cancel_cutoff: Vec<Timestamp>,
    /// By member: when a kill switch stopped it, and until when.
    pub(super) stopped: Vec<Vec<(Timestamp, Option<Timestamp>)>>,
    pub(super) has_lost_answers: bool,
    pub(super) has_lost_numbers: bool,
    pub(super) coverage: Coverage,
    /// By serial number: the order's owner, and who has had the report.
    reports: Vec<(usize, Vec<usize>)>,
    /// The reports that the venue lost, or that cannot be placed without those.
    excused: BTreeSet<usize>,
    /// By firm: what the venue may have added to its open value unasked, in cents.
    allowances: BTreeMap<String, u64>,
    /// When each request left the gateway, and against whose quota it counts.
    departures: Vec<(Timestamp, Option<usize>)>,
    /// Orders that the venue refused with no ExecutionReport.
    unbooked: BTreeSet<Origin>,
}

impl Oracle {
    pub(super) fn new(settings: Settings) -> Self {
        let members = settings.members.len();
        Self {
            settings,
            requests: vec![Vec::new(); members],
            orders_at_venue: 0,
            cancel_cutoff: vec![Timestamp::default(); members],
            stopped: vec![Vec::new(); members],
            has_lost_answers: false,
            has_lost_numbers: false,
            coverage: Coverage::default(),
            reports: Vec::new(),
            excused: BTreeSet::new(),
            allowances: BTreeMap::new(),
            departures: Vec::new(),
            unbooked: BTreeSet::new(),
        }
    }

    pub(super) fn firm_of(&self, member: usize) -> &str {
        &self.settings.members[member].firm
    }

    /// Returns the report's serial number.
    pub(super) fn expect_report(&mut self, owner: usize) -> usize {
        self.reports.push((owner, Vec::new()));
        self.reports.len() - 1
    }

    pub(super) fn excuse_report(&mut self, serial: usize) {
        self.excused.insert(serial);
    }

    pub(super) fn allow_credit(&mut self, owner: usize, cents: u64) {
        *self.allowances.entry(self.firm_of(owner).to_owned()).or_default() += cents;
    }

    pub(super) fn note_unbooked(&mut self, request: &Message) {
        self.unbooked.extend(Origin::of(request));
        self.coverage.count("venue's message rejects");
    }

    /// Checks a request as the venue gets it. Returns whose order it is, and when it first left.
    pub(super) fn check_forwarded(&mut self, message: &Message) -> (usize, Timestamp) {
        let owner = self.member_named(text(message, tag::ON_BEHALF_OF_COMP_ID)).unwrap();
        let resent = message.timestamp(tag::ORIG_SENDING_TIME);
        let sent = resent.or(message.timestamp(tag::SENDING_TIME)).unwrap();
        self.coverage.count(if resent.is_ok() { "forwarded by resend" } else { "forwarded" });
        let Some(origin) = Origin::of(message) else {
            assert_eq!(message.msg_type(), msg_type::ORDER_CANCEL_REQUEST, "nobody sent {message}");
            self.coverage.count("gateway cancels");
            self.check_quotas(sent, None);
            return (owner, sent);
        };
        let member = &self.settings.members[origin.member];
        let request = &mut self.requests[origin.member][origin.number];
        assert!(!request.forwarded, "a request was doubled: {message}");
        request.forwarded = true;
        assert_eq!(message.msg_type(), request.kind.msg_type());
        if request.kind != Kind::Cancel {
            assert!(request.terms.are_in(message) && owner == origin.member, "altered: {message}");
            let breach = request.terms.breach(member);
            assert!(breach.is_none(), "a forwarded order breaks a rule, {breach:?}: {message}");
        }
        let left = message.timestamp(tag::SENDING_TIME).unwrap();
        let mut stops = self.stopped[owner].iter();
        let stopped = stops.any(|&(from, until)| from < left && until.is_none_or(|end| sent < end));
        assert!(!stopped || request.kind == Kind::Cancel, "it got past a kill switch: {message}");
        let is_exempt = request.kind == Kind::Cancel && member.exempt_cancels;
        self.check_quotas(sent, (!is_exempt).then_some(origin.member));
        (owner, sent)
    }

    pub(super) fn check_status_request(&mut self, request: &Message) {
        self.coverage.count("status requests");
        if !request.flag(tag::POSS_DUP_FLAG) {
            self.check_quotas(request.timestamp(tag::SENDING_TIME).unwrap(), None);
        }
    }

    fn check_quotas(&mut self, sent: Timestamp, sender: Option<usize>) {
        self.departures.push((sent, sender));
        let latest = self.departures.iter().rev();
        let second = latest.take_while(|(at, _)| sent.since(*at) < Duration::from_secs(1));
        let check = |whose: &str, quota: Option<u32>, counts: &dyn Fn(Option<usize>) -> bool| {
            let count = second.clone().filter(|(_, sender)| counts(*sender)).count() as u32;
            assert!(
                quota.is_none_or(|quota| count <= quota),
                "{whose} is over its quota at {sent}"
            );
        };
        let upstream = self.settings.upstreams[0].tps;
        check("the upstream", upstream, &|_| true);
        // Behind the upstream's own limit, requests do not leave when they were admitted.
        let Some(index) = sender.filter(|_| upstream.is_none()) else { return };
        let member = &self.settings.members[index];
        check(&member.comp_id, Some(member.tps), &|other| other == sender);
        let firm = self.settings.firms.iter().find(|firm| firm.name == member.firm).unwrap();
        check(&firm.name, firm.tps, &|other| other.is_some_and(|m| self.firm_of(m) == firm.name));
    }

    pub(super) fn check_authority(&self, amendment: &Message, owner: usize) {
        let named = self.member_named(text(amendment, tag::ON_BEHALF_OF_COMP_ID));
        let may = Origin::of(amendment).is_none_or(|origin| self.sees(origin.member, owner));
        assert!(may && named == Some(owner), "it touches another firm's order: {amendment}");
    }

    pub(super) fn check_credit(&self, owner: usize, open_cents: u64) {
        let firm =
            self.settings.firms.iter().find(|firm| firm.name == self.firm_of(owner)).unwrap();
        let mut limits = firm.max_open_value.into_iter().chain(firm.max_day_value);
        let own = open_cents as i64 - self.allowances.get(&firm.name).map_or(0, |&it| it as i64);
        assert!(limits.all(|max| own <= cents(max)), "{} is over its credit", firm.name);
    }

    /// Checks an application message as a member gets it.
    pub(super) fn check_report(&mut self, member: usize, message: &Message) {
        let behalf = self.member_named(text(message, tag::ON_BEHALF_OF_COMP_ID));
        let account = self.member_named(text(message, tag::ACCOUNT));
        let serial = message.number(SERIAL_TAG).ok().map(|serial| serial as usize);
        for owner in [behalf, account, serial.map(|id| self.reports[id].0)].into_iter().flatten() {
            assert!(self.sees(member, owner), "a report reached another firm: {message}");
        }
        let is_again = message.flag(tag::POSS_RESEND);
        if is_again {
            self.coverage.count("reports marked as copies");
        }
        if let Some(id) = serial {
            let readers = &mut self.reports[id].1;
            assert!(is_again || !readers.contains(&member), "a report was doubled: {message}");
            readers.push(member);
        }
        if serial.is_some_and(|serial| self.excused.contains(&serial))
            && message.get(tag::CL_ORD_ID).is_none()
        {
            return;
        }
        // A supervisor's copy bears the owner's ClOrdID, unless it answers the supervisor's cancel.
        if behalf.is_none()
            || text(message, tag::ORD_STATUS) == "4" && self.answers_own_cancel(member, message)
        {
            self.check_answer(member, message, serial.is_some());
        }
    }

    fn answers_own_cancel(&self, supervisor: usize, report: &Message) -> bool {
        let number = report.number(tag::CL_ORD_ID).unwrap() as usize;
        report.get(tag::ORIG_CL_ORD_ID).is_some()
            && !report.flag(tag::COPY_MSG_INDICATOR)
            && self.requests[supervisor].get(number).is_some_and(|r| r.kind == Kind::Cancel)
    }

    fn check_answer(&mut self, member: usize, answer: &Message, is_venues: bool) {
        let number = answer.number(tag::CL_ORD_ID).or(answer.number(tag::BUSINESS_REJECT_REF_ID));
        let request = number.ok().and_then(|number| self.requests[member].get_mut(number as usize));
        let request = request.unwrap_or_else(|| panic!("it answers nothing: {answer}"));
        request.answered = true;
        let status = answer.get(tag::ORD_STATUS).filter(|_| answer.get(tag::EXEC_TYPE).is_some());
        let is_over = matches!(status, None | Some(b"4" | b"8"));
        request.closed_by_gateway |= request.kind == Kind::New && !is_venues && is_over;
        request.refused |= !is_venues && is_over && status != Some(b"4");
        let reason = text(answer, tag::TEXT);
        let code = reason.split(':').next().unwrap_or_default();
        if RULE_CODES.contains(&code) {
            let breach = request.terms.breach(&self.settings.members[member]);
            assert_eq!(breach, Some(code), "refused for a rule that it keeps: {answer}");
        }
        self.coverage.count(match code {
            "Message rate exceeded" => "throttled",
            "The gateway's journal is nearly full" => "refused for a full disk",
            code => code,
        });
        // If the venue lost an order's acknowledgement, the answer to its amendment counts as one.
        if let Some(amended) =
            answer.number(tag::ORIG_CL_ORD_ID).ok().filter(|_| self.has_lost_answers)
        {
            let is_own = self.settings.members[member].role != Role::Supervisor;
            if is_own && let Some(order) = self.requests[member].get_mut(amended as usize) {
                order.answered = true;
            }
        }
        // An order cancelled before it left is reported once, under the cancel's ClOrdID.
        if !is_venues && text(answer, tag::EXEC_TYPE) == "4" {
            let is_own = self.member_named(text(answer, tag::ON_BEHALF_OF_COMP_ID)).is_none();
            if let Some(number) = answer.number(tag::ORIG_CL_ORD_ID).ok().filter(|_| is_own) {
                let order = &mut self.requests[member][number as usize];
                (order.answered, order.closed_by_gateway) = (true, true);
            }
        }
    }

    /// What must hold once every link is up and nothing is in flight.
    pub(super) fn check_quiescent(&self, orders: &[Order]) {
        let expected =
            self.reports.iter().enumerate().filter(|(serial, _)| !self.excused.contains(serial));
        for (serial, (owner, readers)) in expected {
            for member in (0..self.requests.len()).filter(|&member| self.sees(member, *owner)) {
                let name = &self.settings.members[member].comp_id;
                assert!(readers.contains(&member), "report {serial} never reached {name}");
            }
        }
        for (member, requests) in self.requests.iter().enumerate() {
            for (number, request) in requests.iter().enumerate() {
                self.check_outcome(Origin { member, number }, request);
            }
        }
        for order in orders.iter().filter(|order| order.leaves() > 0) {
            let (name, owner) = (&order.first_cl_ord_id, order.owner);
            let is_stopped = self.stopped[owner].last().is_some_and(|(_, until)| until.is_none());
            assert!(!is_stopped, "order {name} is live after a kill");
            let is_spared = order.was_revived || order.sent >= self.cancel_cutoff[owner];
            assert!(is_spared, "order {name} was never cancelled");
        }
    }

    fn check_outcome(&self, origin: Origin, request: &Request) {
        assert!(request.answered, "a request was lost: {origin:?}, {request:?}");
        if request.kind == Kind::New {
            let booked = request.forwarded && !self.unbooked.contains(&origin);
            assert!(
                booked || request.closed_by_gateway,
                "an order was lost: {origin:?}, {request:?}"
            );
            // Of an order sent twice, one copy may be refused and the other taken.
            // A venue that has lost its answer, and is slow to give it again, misleads the gateway.
            let is_excused =
                request.times_sent > 1 || self.has_lost_numbers || request.is_rejected_by_venue;
            let misled = booked && request.refused && !is_excused;
            assert!(!misled, "a refused order is at the venue: {origin:?}, {request:?}");
        }
    }

    fn sees(&self, member: usize, owner: usize) -> bool {
        let supervises = self.settings.members[member].role == Role::Supervisor;
        member == owner || supervises && self.firm_of(member) == self.firm_of(owner)
    }

    fn member_named(&self, comp_id: &str) -> Option<usize> {
        self.settings.members.iter().position(|member| member.comp_id == comp_id)
    }
}
