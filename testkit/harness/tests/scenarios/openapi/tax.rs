//! Calls the operations on e-invoices, and has a VAT id called invalid.

use prorata_testkit::json;

use super::tour::{Tour, catalog};
use crate::START;
use crate::tax::{FRENCH_ID, french_business, german_seller};

pub(super) async fn visit(tour: &mut Tour<'_>) {
    let mut by_seller = catalog();
    by_seller["billing"] = json!({ "tax_treatment": "by_seller" });

    let shop = tour.open_shop_with(START, by_seller).await;
    shop.patch("merchant", json!({ "seller": german_seller() })).await.is(200);
    shop.customer("acme", french_business()).await;

    // The check of the id raises an event. Left to the worker, it would take a place among the others by chance.
    shop.reconcile().await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;

    let invoice = json!({ "id": acme.list("invoices").await["data.0.id"] });
    tour.read("downloadInvoiceXml", invoice.clone()).await;
    tour.read("getInvoiceFiling", invoice.clone()).await;
    tour.call("updateInvoiceFiling", invoice.clone(), json!({ "clearance_number": "KS-2027-0041" })).await;

    let note = json!({ "id": tour.call("issueCreditNote", invoice, json!({ "amount": "7.00" })).await["id"] });
    tour.read("downloadCreditNoteXml", note.clone()).await;
    tour.read("getCreditNoteFiling", note.clone()).await;
    tour.call("updateCreditNoteFiling", note, json!({ "clearance_number": "KS-2027-0042" })).await;

    tour.rig.vies.set_valid(FRENCH_ID, false);
    shop.advance_to("2027-07-01").await;
}
