//! A member's orders that rest on the book.

use varco_fix::tag;

use super::{evidence::ScenarioError, member::Member};
use crate::{
    Received,
    reply::{Reply, exec_type},
    request::{OrderRef, Request},
};

impl Member<'_> {
    /// Sends a request that should succeed, and waits for the message that says it has.
    pub(super) fn send_and_confirm(
        &mut self,
        request: Request<'_>,
        what: &str,
        succeeded: impl Fn(&Received) -> bool,
    ) -> Result<Received, ScenarioError> {
        let index = self.send(request);
        self.reply(index)?;
        let id = self.exchanges[index].cl_ord_id.clone();
        let is_final = |m: &Received| {
            let is_ours = m.cl_ord_id().is_none_or(|found| found == id.as_bytes());
            is_ours && (succeeded(m) || m.is_refusal())
        };
        let answer = self.expect(&format!("final reply to its {what}"), is_final)?;
        if !answer.is_refusal() {
            return Ok(answer);
        }
        let text = format!("{}'s {what} was refused: {}", self.comp_id, answer.text());
        Err(ScenarioError::Failed(self.latest(text, Some(index))))
    }

    /// Enters a day order, and waits until it is on the book.
    pub(super) fn place_order(&mut self) -> Result<OrderRef, ScenarioError> {
        let report =
            self.send_and_confirm(Request::DayOrder, "order", |m| m.reports(exec_type::NEW))?;
        let cl_ord_id = report.get(tag::CL_ORD_ID).unwrap_or_default().to_owned();
        let order_id = report.get(tag::ORDER_ID).map(str::to_owned);
        let order = OrderRef { cl_ord_id, order_id, owner: None };
        self.placed.push(order.clone());
        Ok(order)
    }

    pub(super) fn expect_cancelled(
        &mut self,
        order: &OrderRef,
        what: &str,
    ) -> Result<(), ScenarioError> {
        self.expect(what, |message| cancels(message, order)).map(drop)
    }

    /// Cancels what a failed scenario left on the book, and logs out.
    pub(super) fn clean_up(&mut self) {
        for order in std::mem::take(&mut self.placed) {
            if !self.received.iter().any(|message| cancels(message, &order)) {
                let index = self.send(Request::Cancel(&order));
                // The scenario's outcome is decided already, so an error here adds nothing.
                let _ = self.reply(index);
            }
        }
        let _ = self.client.log_out();
    }
}

fn cancels(message: &Received, order: &OrderRef) -> bool {
    let names_it = |tag| message.get(tag) == Some(&order.cl_ord_id);
    message.reports(exec_type::CANCELED)
        && [tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID].into_iter().any(names_it)
}
