//! How the model venue words its ExecutionReports, repeats them and loses them.

use std::time::Duration;

use varco_fix::{Now, SeqNum, Tag, Timestamp, Version, Writer, msg_type, tag};

use super::{Quirk, Venue, book::Trade};
use crate::simulation::{InjectedBug, oracle::Oracle, request::price};

/// A custom field that numbers the reports for the checks, whatever their ExecIDs are.
pub(in crate::simulation) const SERIAL_TAG: Tag = 5002;
const SENDING_LAG: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Default)]
pub(super) struct Report<'a> {
    pub(super) order: usize,
    /// As from FIX 4.4.
    pub(super) exec_type: u8,
    /// ClOrdID and OrigClOrdID, if it answers a request.
    pub(super) answers: Option<(&'a str, Option<&'a str>)>,
    /// OrdStatus, quantity and cents, if not the order's own.
    pub(super) shows: Option<(u8, u64, u64)>,
    pub(super) trade: Option<Trade>,
    /// More fields, with `|` for the delimiter.
    pub(super) extra: &'a str,
}

impl<'a> Report<'a> {
    pub(super) fn on(order: usize, exec_type: u8) -> Self {
        Self { order, exec_type, ..Self::default() }
    }

    pub(super) fn answering(self, name: &'a str, target: Option<&'a str>) -> Self {
        Self { answers: Some((name, target)), ..self }
    }
}

/// A report of today's.
#[derive(Clone)]
pub(super) struct Sent {
    seq: SeqNum,
    serial: Option<usize>,
    order: usize,
    exec_type: u8,
    exec_id: usize,
    /// All but the ExecID.
    body: Vec<u8>,
}

impl Venue {
    /// Returns its ExecID.
    pub(super) fn report(&mut self, report: Report, oracle: &mut Oracle) -> usize {
        let (exec_id, order) = (self.next_exec_id(report.order), &self.book.orders[report.order]);
        // The gateway passes on the answer to its own status request only if it changes the order.
        let serial = (report.exec_type != b'I').then(|| oracle.expect_report(order.owner));
        if self.bug == Some(InjectedBug::DroppedReport) && report.exec_type == b'A' {
            return exec_id;
        }
        let mut body = Vec::new();
        let w = &mut Writer::new(&mut body);
        w.optional(SERIAL_TAG, serial.map(|serial| serial as u64));
        let is_anonymous = self.write_identifiers(w, &report, oracle);
        self.write_figures(w, &report);
        w.raw(report.extra.replace('|', "\x01").as_bytes());
        if self.shows_quirk(Quirk::SloppyFields, 30) {
            w.raw(self.rng.choice(["58=\x01", "1=\x01", "9999=?\x01"]).unwrap().as_bytes());
        }
        if is_anonymous && self.book.orders[report.order].has_lost_report {
            // Its OrderID may be one that the gateway never heard.
            if let Some(serial) = serial {
                oracle.excuse_report(serial);
            }
        }
        let Report { order, exec_type, .. } = report;
        self.send_report(
            Sent { seq: SeqNum::new(0), serial, order, exec_type, exec_id, body },
            false,
        );
        exec_id
    }

    /// Sends a fill, a bust, a correction or a restatement again.
    pub(super) fn repeat_report(&mut self, oracle: &mut Oracle) {
        let can_repeat = |sent: &&Sent| {
            b"FGHD".contains(&sent.exec_type) && !self.book.orders[sent.order].has_lost_report
        };
        let candidates: Vec<_> = self.sent.iter().filter(can_repeat).collect();
        let Some(mut copy) = self.rng.choice(candidates).cloned() else { return };
        // After any later report on its order, a fill under a new ExecID could well be a new fill.
        let latest =
            self.sent.iter().filter(|sent| sent.order == copy.order).map(|sent| sent.serial).max();
        if copy.exec_type == b'F' && latest == Some(copy.serial) && self.rng.bool() {
            copy.exec_id = self.next_exec_id(copy.order);
        }
        let is_marked = self.rng.bool();
        self.send_report(Sent { exec_type: 0, ..copy }, is_marked);
        oracle.coverage.count("repeated reports");
    }

    /// Gives up on the reports from `missed` on, unless one is a bust or a correction: nothing
    /// would lead the gateway to ask about an order that it has as finished.
    pub(in crate::simulation) fn lose_reports(
        &mut self,
        missed: SeqNum,
        oracle: &mut Oracle,
    ) -> bool {
        let lost = self.sent.iter().filter(|sent| sent.seq >= missed);
        if lost.clone().any(|sent| b"GH".contains(&sent.exec_type)) {
            return false;
        }
        for sent in lost {
            self.book.orders[sent.order].has_lost_report = true;
            if let Some(serial) = sent.serial {
                oracle.excuse_report(serial);
            }
            oracle.coverage.count("lost reports");
        }
        for answer in self.answers.values_mut().filter(|seq| **seq >= Some(missed)) {
            *answer = None;
        }
        self.peer.store = Default::default();
        oracle.has_lost_answers = true;
        true
    }

    /// The numbers that reports went under mean nothing once they start again.
    pub(super) fn forget_report_numbers(&mut self) {
        let long_ago = SeqNum::new(0);
        self.sent.iter_mut().for_each(|sent| sent.seq = long_ago);
        self.answers.values_mut().flatten().for_each(|seq| *seq = long_ago);
    }

    fn send_report(&mut self, mut report: Sent, is_marked: bool) {
        let mut now = self.now;
        if self.shows_quirk(Quirk::SloppyFields, 10) {
            let utc = Timestamp::from_nanos(now.utc.nanos() - SENDING_LAG.as_nanos() as u64);
            now = Now { utc, ..now };
        }
        report.seq = self.peer.send(msg_type::EXECUTION_REPORT, now, |w| {
            w.optional(tag::POSS_RESEND, is_marked.then_some(true)).raw(&report.body);
            w.text(tag::EXEC_ID, format_args!("X{}", report.exec_id));
        });
        self.sent.push(report);
    }

    fn next_exec_id(&mut self, order: usize) -> usize {
        let used = match self.quirks.has(Quirk::ExecIdsPerOrder) {
            true => &mut self.book.orders[order].exec_ids_used,
            false => &mut self.exec_ids_used,
        };
        *used += 1;
        *used
    }

    /// Returns whether there is no ClOrdID among them.
    fn write_identifiers(&mut self, w: &mut Writer, report: &Report, oracle: &Oracle) -> bool {
        let has_new_order_id =
            b"GH".contains(&report.exec_type) && self.shows_quirk(Quirk::BustsLateOrRenumbered, 50);
        let is_anonymous = report.answers.is_none()
            && !has_new_order_id
            && self.shows_quirk(Quirk::AnonymousReports, 70);
        let is_addressed = self.rng.bool();
        let order = &self.book.orders[report.order];
        let owner = oracle.settings.members[order.owner].comp_id.as_str();
        w.optional(tag::DELIVER_TO_COMP_ID, is_addressed.then_some(owner));
        let (name, target) = report.answers.unwrap_or((self.name_of(order), None));
        w.optional(tag::CL_ORD_ID, (!is_anonymous).then_some(name));
        w.optional(tag::ORIG_CL_ORD_ID, target);
        match has_new_order_id {
            true => w.text(tag::ORDER_ID, format_args!("B{}", self.sent.len())),
            false => w.field(tag::ORDER_ID, order.order_id as u64),
        };
        w.field(tag::SYMBOL, order.terms.symbol).field(tag::SIDE, order.terms.side);
        is_anonymous
    }

    fn write_figures(&mut self, w: &mut Writer, report: &Report) {
        let noise = if self.shows_quirk(Quirk::SloppyFields, 30) { "000000000001" } else { "" };
        let (order, exec_type) = (&self.book.orders[report.order], report.exec_type);
        let (status, quantity, cents) =
            report.shows.unwrap_or((order.status(), order.terms.quantity, order.terms.cents));
        let (shown_type, trans_type) = match (self.peer.session.version(), exec_type) {
            (Version::Fix42, b'F') => (if status == b'2' { b'2' } else { b'1' }, Some(b'0')),
            (Version::Fix42, b'H') => (status, Some(b'1')),
            (Version::Fix42, b'G') => (status, Some(b'2')),
            (Version::Fix42, b'I') => (status, Some(b'3')),
            (version, _) => (exec_type, (version == Version::Fix42).then_some(b'0')),
        };
        w.optional(tag::EXEC_TRANS_TYPE, trans_type).field(tag::EXEC_TYPE, shown_type);
        w.field(tag::ORD_STATUS, status);
        let write_quantity =
            |w: &mut Writer, tag, value| _ = w.text(tag, format_args!("{value}.00{noise}"));
        let write_price =
            |w: &mut Writer, tag, value| _ = w.text(tag, format_args!("{}{noise}", price(value)));
        if !self.quirks.has(Quirk::TerseReports) || b"DI".contains(&exec_type) {
            write_quantity(w, tag::ORDER_QTY, quantity);
            write_price(w, tag::PRICE, cents);
        }
        write_quantity(w, tag::LEAVES_QTY, order.leaves());
        write_quantity(w, tag::CUM_QTY, order.traded);
        let average = self.book.turnover(report.order) as f64 / order.traded.max(1) as f64;
        w.text(tag::AVG_PX, format_args!("{:.8}", average / 100.0));
        let Some(trade) = report.trade else { return };
        let error = u64::from(self.bug == Some(InjectedBug::MiscountedTrade));
        write_quantity(w, tag::LAST_QTY, trade.quantity);
        write_price(w, tag::LAST_PX, trade.cents + error);
        if exec_type != b'F' {
            w.text(tag::EXEC_REF_ID, format_args!("X{}", trade.exec_id));
        }
    }
}
