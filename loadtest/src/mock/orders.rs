//! The mock's book, on which nothing ever trades. All its members are of one firm.

use varco_fix::{Message, Now, msg_type, tag};

use super::{Flaw, MockGateway, SUPERVISOR, SYMBOL};

#[derive(Clone)]
pub(super) struct Order {
    pub(super) owner: usize,
    cl_ord_id: Vec<u8>,
    order_id: String,
}

impl MockGateway {
    pub(super) fn execute(&mut self, index: usize, request: &Message, now: Now) {
        let id = request.get(tag::CL_ORD_ID).unwrap();
        let supervises = self.members[index].comp_id.starts_with(SUPERVISOR);
        let may_trade = !supervises || self.has(Flaw::SupervisorTrades);
        match request.msg_type() {
            b"D" | b"G" if !may_trade => self.refuse(index, request, "NOT_PERMITTED: no", now),
            b"D" if request.get(tag::SYMBOL) != Some(SYMBOL.as_bytes()) => {
                self.refuse(index, request, "UNKNOWN_INSTRUMENT: no", now);
            }
            b"D" | b"F" if self.has(Flaw::NeedsAccount) && request.get(tag::ACCOUNT).is_none() => {
                self.refuse(index, request, "No account", now);
            }
            b"D" if matches!(self.flaw, Some(Flaw::CreditFor(most)) if self.next_order_id > most) =>
            {
                self.refuse(index, request, "No credit", now);
            }
            b"D" if self.has(Flaw::OnlyNews) => {
                self.send(index, b"B", now, |w| _ = w.field(148, "Hello"))
            }
            b"D" => self.enter(index, request, now),
            b"q" => {
                self.send(index, msg_type::ORDER_MASS_CANCEL_REPORT, now, |w| {
                    w.field(tag::CL_ORD_ID, id).field(tag::MASS_CANCEL_RESPONSE, b'1');
                });
                let works = !self.has(Flaw::EmptyMassCancel);
                self.cancel_where(|_| works, now);
            }
            _ => match self.find(index, request, supervises) {
                None => self.refuse(index, request, "UNKNOWN_ORDER: no", now),
                Some(at) => self.change(index, at, request, now),
            },
        }
    }

    /// Cancels orders unasked.
    pub(super) fn cancel_where(&mut self, chosen: impl Fn(&Order) -> bool, now: Now) {
        for order in self.orders.extract_if(.., |order| chosen(order)).collect::<Vec<_>>() {
            self.report(&order, b'4', now);
        }
    }

    fn enter(&mut self, owner: usize, request: &Message, now: Now) {
        let cl_ord_id = request.get(tag::CL_ORD_ID).unwrap().to_vec();
        let order = Order { owner, cl_ord_id, order_id: self.next_order_id.to_string() };
        self.next_order_id += 1;
        self.report(&order, b'A', now);
        if self.has(Flaw::OnlyPending) {
            return;
        }
        self.report(&order, b'0', now);
        match request.get(tag::TIME_IN_FORCE) {
            _ if self.has(Flaw::FillsAtOnce) => self.report(&order, b'2', now),
            Some(b"3") => self.report(&order, b'C', now),
            _ => self.orders.push(order),
        }
    }

    fn find(&self, index: usize, request: &Message, supervises: bool) -> Option<usize> {
        let reaches_all = supervises && !self.has(Flaw::SupervisorCannotCancel);
        self.orders.iter().position(|order| {
            let owner = self.members[order.owner].comp_id.as_bytes();
            let named = request.get(tag::ORIG_CL_ORD_ID) == Some(&order.cl_ord_id);
            let by_owner = named && request.get(tag::ON_BEHALF_OF_COMP_ID) == Some(owner);
            let by_id = request.get(tag::ORDER_ID) == Some(order.order_id.as_bytes());
            (order.owner == index && named) || (reaches_all && (by_owner || by_id))
        })
    }

    fn change(&mut self, index: usize, at: usize, request: &Message, now: Now) {
        let old = self.orders.swap_remove(at);
        let cl_ord_id = request.get(tag::CL_ORD_ID).unwrap().to_vec();
        let new = Order { owner: index, cl_ord_id, ..old.clone() };
        if request.msg_type() == msg_type::ORDER_CANCEL_REPLACE_REQUEST {
            self.report(&new, b'5', now);
            self.orders.push(new);
            return;
        }
        self.report(&new, b'4', now);
        if old.owner != index && !self.has(Flaw::OwnerNotTold) {
            self.report(&old, b'4', now);
        }
    }

    fn report(&mut self, order: &Order, exec_type: u8, now: Now) {
        let owner = self.members[order.owner].comp_id.clone();
        for index in 0..self.members.len() {
            let member = &self.members[index];
            let copied = member.comp_id.starts_with(SUPERVISOR) && member.session.is_active();
            if index == order.owner || (copied && !self.has(Flaw::NoCopies)) {
                self.send(index, msg_type::EXECUTION_REPORT, now, |w| {
                    w.optional(
                        tag::ON_BEHALF_OF_COMP_ID,
                        (index != order.owner).then_some(&*owner),
                    )
                    .field(tag::CL_ORD_ID, order.cl_ord_id.as_slice())
                    .field(tag::ORDER_ID, order.order_id.as_str())
                    .field(tag::EXEC_TYPE, exec_type)
                    .field(tag::ORD_STATUS, exec_type);
                });
            }
        }
    }

    pub(super) fn refuse(&mut self, index: usize, request: &Message, text: &str, now: Now) {
        let is_order = request.msg_type() == msg_type::NEW_ORDER_SINGLE;
        self.send(index, if is_order { b"8" } else { b"9" }, now, |w| {
            w.optional(tag::CL_ORD_ID, request.get(tag::CL_ORD_ID))
                .optional(tag::EXEC_TYPE, is_order.then_some(b'8'))
                .field(tag::TEXT, text);
        });
    }
}
