//! Orders, crosses, cancels, replaces and status requests.

use varco_fix::{Fault, Message, RejectReason, SeqNum, msg_type, tag};
use varco_validator::RejectCode;

use super::{
    Failure, Request,
    echo::{Echo, Route},
    instrument,
    read::{self, Fields},
    refusal,
    report::{CancelReject, OrderReject},
};
use crate::market::{NewOrder, Order, OrderId, Refusal};

/// The message itself, or one side of a cross, with what any answer to it needs.
struct OrderRequest<'a, 'f, F> {
    fields: &'f F,
    cl_ord_id: &'a [u8],
    echo: Echo<'a>,
}

impl<'a> Request<'a> {
    pub(super) fn new_order(&mut self) -> Result<(), Fault> {
        let message = self.message;
        let request = self.read_order_request(&message)?;
        if self.answer_if_resent(request.cl_ord_id) {
            return Ok(());
        }
        if let Some(refusal) = refusal(self.submit(&request))? {
            self.reject(&request, &refusal);
        }
        Ok(())
    }

    fn submit(&mut self, request: &OrderRequest<'a, '_, Message<'a>>) -> Result<(), Failure> {
        let catalog = &self.market.catalog();
        let (book, order) = if self.message.msg_type() == msg_type::NEW_ORDER_MULTILEG {
            let legs = instrument::legs(&self.message, catalog)?;
            let order = self.order(request, request.echo.encode(None, Some(&legs)))?;
            (self.market.open_book(&legs)?, order)
        } else {
            let symbol = instrument::symbol(&self.message, catalog)?;
            let order = self.order(request, request.echo.encode(Some(symbol), None))?;
            (self.market.open_book(symbol)?, order)
        };
        Ok(self.market.submit(book, order, &mut self.out)?)
    }

    pub(super) fn cross(&mut self) -> Result<(), Fault> {
        let sides = read::group(&self.message, tag::NO_SIDES)?;
        if sides.len() > 2 {
            return Err(RejectReason::ValueIsIncorrect.at(tag::NO_SIDES));
        }
        let requests = sides
            .iter()
            .map(|side| self.read_order_request(side))
            .collect::<Result<Vec<_>, _>>()?;
        let mut is_resent = false;
        for request in &requests {
            is_resent |= self.answer_if_resent(request.cl_ord_id);
        }
        if is_resent {
            return Ok(());
        }
        if let Some(refusal) = refusal(self.submit_cross(&requests))? {
            requests.iter().for_each(|request| self.reject(request, &refusal));
        }
        Ok(())
    }

    fn submit_cross(
        &mut self,
        requests: &[OrderRequest<'a, '_, impl Fields<'a>>],
    ) -> Result<(), Failure> {
        let [first, second] = requests else {
            return Err(Refusal::new(RejectCode::Unsupported, "a cross needs both sides").into());
        };
        let catalog = self.market.catalog();
        let symbol = instrument::symbol(&self.message, &catalog)?;
        let order = |request: &OrderRequest<'a, '_, _>| {
            self.order(request, request.echo.encode(Some(symbol), None))
        };
        let orders = [order(first)?, order(second)?];
        let book = self.market.open_book(symbol)?;
        Ok(self.market.cross(book, orders, &mut self.out)?)
    }

    /// A cancel or a replace.
    pub(super) fn amend(&mut self) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let cl_ord_id = self.message.required_id(tag::CL_ORD_ID)?;
        let orig_cl_ord_id = self.message.id(tag::ORIG_CL_ORD_ID)?;
        if orig_cl_ord_id.is_none() && self.message.get(tag::ORDER_ID).is_none() {
            return Err(RejectReason::RequiredTagMissing.at(tag::ORIG_CL_ORD_ID));
        }
        let is_cancel = self.message.msg_type() == msg_type::ORDER_CANCEL_REQUEST;
        if !is_cancel && self.answer_if_resent(cl_ord_id) {
            return Ok(());
        }
        let id = self.find(orig_cl_ord_id)?;
        let outcome = match id {
            None => Err(unknown_order().into()),
            Some(id) if is_cancel => {
                self.market.cancel(id, cl_ord_id, &mut self.out).map_err(Failure::from)
            }
            Some(id) => self.replace(id, cl_ord_id),
        };
        if let Some(refusal) = &refusal(outcome)? {
            let order = id.and_then(|id| self.market.orders().get(id));
            let reject =
                CancelReject { route, cl_ord_id, orig_cl_ord_id, is_cancel, order, refusal };
            self.out.reject_cancel(self.session, &reject);
        }
        Ok(())
    }

    fn replace(&mut self, id: OrderId, cl_ord_id: &[u8]) -> Result<(), Failure> {
        let side = read::side(read::side_code(&self.message, self.version)?)?;
        let terms = read::terms(&self.message, &self.message, self.version)?;
        let order = self.market.orders().get(id).ok_or_else(unknown_order)?;
        let catalog = &self.market.catalog();
        let book = &*self.market.books()[order.book.0].name;
        let moved = catalog.by_symbol(book).is_some()
            && instrument::symbol(&self.message, catalog).is_ok_and(|symbol| symbol != book);
        if moved || side != order.side {
            let why = "a replace cannot change the instrument or the side";
            return Err(Refusal::new(RejectCode::Unsupported, why).into());
        }
        Ok(self.market.replace(id, cl_ord_id, terms, &mut self.out)?)
    }

    pub(super) fn status(&mut self) -> Result<(), Fault> {
        let cl_ord_id = self.message.id(tag::CL_ORD_ID)?;
        if let Some(id) = self.find(cl_ord_id)? {
            self.market.report_status(id, &mut self.out);
        } else {
            let echo = Echo::read(&self.message, &self.message, self.version)?;
            let exec_id = self.market.next_id(self.out.now.utc);
            let refusal = &unknown_order();
            let reject = OrderReject { echo, cl_ord_id, quantity: None, exec_id, refusal };
            self.out.reject_order(self.session, &reject);
        }
        Ok(())
    }

    /// This session's order with the message's OrderID, or else with `cl_ord_id`.
    fn find(&self, cl_ord_id: Option<&[u8]>) -> Result<Option<OrderId>, Fault> {
        let orders = self.market.orders();
        let number = self.message.optional(tag::ORDER_ID)?.and_then(SeqNum::parse);
        let by_id = number.and_then(|number| orders.get(OrderId(number.get())));
        let order = by_id.filter(|order| order.session == self.session && order.quoter.is_none());
        Ok(order.or_else(|| orders.by_cl_ord_id(self.session, cl_ord_id?)).map(|order| order.id))
    }

    /// A request that comes again with PossResend gets the order's status, and no second effect.
    fn answer_if_resent(&mut self, cl_ord_id: &[u8]) -> bool {
        if !self.message.flag(tag::POSS_RESEND) {
            return false;
        }
        let known = self.market.orders().by_cl_ord_id(self.session, cl_ord_id);
        let Some(&Order { id, .. }) = known else { return false };
        self.market.report_status(id, &mut self.out);
        true
    }

    fn read_order_request<'f, F: Fields<'a>>(
        &self,
        fields: &'f F,
    ) -> Result<OrderRequest<'a, 'f, F>, Fault> {
        let cl_ord_id = fields.required_id(tag::CL_ORD_ID)?;
        Ok(OrderRequest {
            fields,
            cl_ord_id,
            echo: Echo::read(&self.message, fields, self.version)?,
        })
    }

    fn order(
        &self,
        request: &OrderRequest<'a, '_, impl Fields<'a>>,
        echo: Box<[u8]>,
    ) -> Result<NewOrder<'a>, Failure> {
        let terms = read::terms(&self.message, request.fields, self.version)?;
        let side = read::side(request.echo.side)?;
        Ok(NewOrder { session: self.session, cl_ord_id: request.cl_ord_id, side, terms, echo })
    }

    fn reject(&mut self, request: &OrderRequest<'a, '_, impl Fields<'a>>, refusal: &Refusal) {
        let reject = OrderReject {
            echo: request.echo,
            cl_ord_id: Some(request.cl_ord_id),
            quantity: request.fields.quantity(tag::ORDER_QTY).ok().flatten(),
            exec_id: self.market.next_id(self.out.now.utc),
            refusal,
        };
        self.out.reject_order(self.session, &reject);
    }
}

fn unknown_order() -> Refusal {
    Refusal::new(RejectCode::UnknownOrder, "this session has no such order")
}
