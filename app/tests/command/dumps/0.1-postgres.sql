-- A sandbox as release 0.1 stored it. Never edit this file. Its keys protect nothing real.
-- encryption key: fLZr2P6YGWKSl20DgwQF95fcd+zgG9YXE2aZXzPXa8E=
-- secret key: sk_test_Ki0DLBa8S56Fmudc23tQXysIzzkpV3qn
-- pay link: /pay/AQGimZ_DbXDErdP2GYD34R8Bopmf3zF2TJ_3a0nzENDhcZ-6xmb6dDAwKhmbAQyQMA
CREATE FUNCTION refuse_edit() RETURNS trigger
    LANGUAGE plpgsql
    AS $$BEGIN RAISE 'rows are only added here'; END$$;
CREATE TABLE access_keys (
    hash text NOT NULL,
    id uuid NOT NULL,
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    expires_at bigint,
    doc text NOT NULL
);
CREATE TABLE changes (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    is_open boolean NOT NULL,
    status text NOT NULL,
    subscription_id uuid NOT NULL,
    invoice_id uuid,
    currency text NOT NULL,
    total bigint NOT NULL,
    balance_used bigint NOT NULL,
    due_now bigint NOT NULL,
    carried bigint NOT NULL,
    doc text NOT NULL
);
CREATE TABLE counters (
    merchant_id uuid NOT NULL,
    series text NOT NULL,
    last bigint NOT NULL
);
CREATE TABLE credit_entries (
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    id uuid NOT NULL,
    amount bigint NOT NULL,
    idempotency_key text,
    doc text NOT NULL
);
CREATE TABLE credit_notes (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    invoice_id uuid NOT NULL,
    sequence bigint NOT NULL,
    total bigint NOT NULL,
    doc text NOT NULL,
    CONSTRAINT credit_notes_total_check CHECK ((total > 0))
);
CREATE TABLE customers (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    external_id text NOT NULL,
    slug text,
    billing_owner text,
    search text NOT NULL,
    event_sequence bigint NOT NULL,
    doc text NOT NULL
);
CREATE TABLE deliveries (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    status text NOT NULL,
    queue text NOT NULL,
    sequence bigint NOT NULL,
    event_id uuid NOT NULL,
    next_at bigint NOT NULL,
    doc text NOT NULL
);
CREATE TABLE events (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    sequence bigint NOT NULL,
    kind text NOT NULL,
    subject uuid NOT NULL,
    doc text NOT NULL
);
CREATE TABLE idempotency_keys (
    merchant_id uuid NOT NULL,
    digest text NOT NULL,
    fingerprint text NOT NULL,
    leased_until bigint NOT NULL,
    reply text
);
CREATE TABLE invoices (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    is_open boolean NOT NULL,
    status text NOT NULL,
    subscription_id uuid NOT NULL,
    sequence bigint NOT NULL,
    currency text NOT NULL,
    total bigint NOT NULL,
    tax bigint NOT NULL,
    paid bigint NOT NULL,
    outstanding bigint NOT NULL,
    doc text NOT NULL,
    CONSTRAINT invoices_check CHECK (((sequence > 0) AND (paid >= 0) AND (outstanding >= 0)))
);
CREATE TABLE jobs (
    merchant_id uuid NOT NULL,
    customer_id uuid NOT NULL,
    kind text NOT NULL,
    due_at bigint NOT NULL,
    on_sandbox_clock boolean NOT NULL,
    leased_until bigint DEFAULT 0 NOT NULL,
    failures bigint DEFAULT 0 NOT NULL,
    parked boolean DEFAULT false NOT NULL,
    error text
);
CREATE TABLE ledger_entries (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    "position" bigint NOT NULL,
    customer_id uuid NOT NULL,
    kind text NOT NULL,
    reference uuid NOT NULL,
    at bigint NOT NULL,
    account text NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL,
    CONSTRAINT ledger_entries_amount_check CHECK ((amount <> 0))
);
CREATE TABLE merchants (
    id uuid NOT NULL,
    revision bigint NOT NULL,
    clock bigint,
    doc text NOT NULL,
    secrets text NOT NULL
);
CREATE TABLE payments (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    is_open boolean NOT NULL,
    status text NOT NULL,
    subscription_id uuid,
    invoice_id uuid,
    currency text NOT NULL,
    amount bigint NOT NULL,
    on_invoice bigint NOT NULL,
    on_balance bigint NOT NULL,
    refunded bigint NOT NULL,
    reserved bigint NOT NULL,
    needs_attention boolean NOT NULL,
    doc text NOT NULL,
    CONSTRAINT payments_check CHECK (((on_invoice + on_balance) =
CASE status
    WHEN 'succeeded'::text THEN amount
    ELSE (0)::bigint
END)),
    CONSTRAINT payments_check1 CHECK (((refunded >= 0) AND (refunded <= amount)))
);
CREATE TABLE periods (
    merchant_id uuid NOT NULL,
    subscription_id uuid NOT NULL,
    sequence bigint NOT NULL,
    starts_at bigint NOT NULL,
    ends_at bigint NOT NULL,
    cover text NOT NULL,
    invoice_id uuid,
    CONSTRAINT periods_check CHECK ((starts_at <= ends_at)),
    CONSTRAINT periods_check1 CHECK (((cover = 'invoiced'::text) = (invoice_id IS NOT NULL)))
);
CREATE TABLE revenue_moves (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    at bigint NOT NULL,
    currency text NOT NULL,
    amount bigint NOT NULL
);
CREATE TABLE seaql_migrations (
    version character varying NOT NULL,
    applied_at bigint NOT NULL
);
CREATE TABLE seats (
    merchant_id uuid NOT NULL,
    subscription_id uuid NOT NULL,
    user_id text NOT NULL,
    id uuid NOT NULL,
    status text NOT NULL,
    doc text NOT NULL
);
CREATE TABLE subscriptions (
    merchant_id uuid NOT NULL,
    id uuid NOT NULL,
    customer_id uuid NOT NULL,
    is_open boolean NOT NULL,
    status text NOT NULL,
    family text NOT NULL,
    capacity bigint NOT NULL,
    seats_used bigint NOT NULL,
    period_end bigint,
    doc text NOT NULL,
    CONSTRAINT subscriptions_check CHECK (((seats_used >= 0) AND (seats_used <= capacity)))
);
INSERT INTO access_keys VALUES ('55c29eeeb9928db1533e7c1830f95ad3abcc823b33afb89f6b0befe3306592f8', '01a2999f-c378-74fd-8dd8-218dc6710bfb', '01a2999f-c36d-70c4-add3-f61980f7e11f', '00000000-0000-0000-0000-000000000000', NULL, '{"id":"01a2999f-c378-74fd-8dd8-218dc6710bfb","merchant":"01a2999f-c36d-70c4-add3-f61980f7e11f","role":"secret","hash":"55c29eeeb9928db1533e7c1830f95ad3abcc823b33afb89f6b0befe3306592f8","hint":"sk_test_…V3qn","created_at":"2026-12-21T17:21:54.040975208Z","expires_at":null}');
INSERT INTO access_keys VALUES ('bf4736be7f8e32d51fa882ea007a41c06896d22793e8f76afd1cafb06e59cfa2', '01a2999f-c381-7450-9c43-23de51efd69c', '01a2999f-c36d-70c4-add3-f61980f7e11f', '00000000-0000-0000-0000-000000000000', NULL, '{"id":"01a2999f-c381-7450-9c43-23de51efd69c","merchant":"01a2999f-c36d-70c4-add3-f61980f7e11f","role":"public","hash":"bf4736be7f8e32d51fa882ea007a41c06896d22793e8f76afd1cafb06e59cfa2","hint":"pk_test_…dUoN","created_at":"2026-12-21T17:21:54.049009253Z","expires_at":null}');
INSERT INTO access_keys VALUES ('d824f946e3ab549433ea8e889057d02bcd3b4bb44f4c7aa90d7ecba9e6d80f18', '01a2999f-c39b-7075-b563-2b0815a1ea25', '00000000-0000-0000-0000-000000000000', '00000000-0000-0000-0000-000000000000', NULL, '{"id":"01a2999f-c39b-7075-b563-2b0815a1ea25","merchant":null,"role":{"service":{"sandboxes_only":false}},"hash":"d824f946e3ab549433ea8e889057d02bcd3b4bb44f4c7aa90d7ecba9e6d80f18","hint":"svc_…VxGY","created_at":"2026-12-21T17:21:54.075917352Z","expires_at":null}');
INSERT INTO changes VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b7801f08ea15', '01a2999f-d520-74d2-927d-bf586fff00f2', false, 'applied', '01a2999f-d55d-7715-9208-b77f02a2d3ad', '01a2999f-df31-764c-9ff7-6b49f310d0e1', 'USD', 7000, 0, 7000, 0, '{"id":"01a2999f-d55d-7715-9208-b7801f08ea15","customer":{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme"},"subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","state":"applied","quote":{"terms":{"plan_id":"209a3a6b-53a2-5173-97da-a425b585452d","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"effect":"start","direction":"upgrade","effective_at":"2027-04-01T00:00:00Z","share":null,"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":7000,"currency":"USD"},"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":7000,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":7000,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":0},"from":null,"collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":"01a2999f-df31-764c-9ff7-6b49f310d0e1","payment":"01a2999f-d55d-7715-9208-b781793082d3","created_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z"}');
INSERT INTO changes VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-dfc7-7058-8fd6-ee9e815da5c6', '01a2999f-d520-74d2-927d-bf586fff00f2', true, 'awaiting_payment', '01a2999f-d55d-7715-9208-b77f02a2d3ad', NULL, 'USD', 1750, 0, 1750, 0, '{"id":"01a2999f-dfc7-7058-8fd6-ee9e815da5c6","customer":{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme"},"subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","state":"awaiting_payment","quote":{"terms":{"plan_id":"209a3a6b-53a2-5173-97da-a425b585452d","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":15},"effect":"amend","direction":"upgrade","effective_at":"2027-04-16T00:00:00Z","share":{"remaining":15,"total":30,"basis":"day"},"lines":[{"kind":"charge","description":"Prorated charge for 5 additional seats","calculation":"5 seats × $7.00/seat × 15/30 days","amount":{"minor":1750,"currency":"USD"},"tax":null,"period":{"start":"2027-04-16T00:00:00Z","end":"2027-05-01T00:00:00Z"}}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":1750,"currency":"USD"},"net":{"minor":1750,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":1750,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":10500,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":10500,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":1},"from":"Team, 10 seats","collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":null,"payment":"01a2999f-dfc7-7058-8fd6-ee9fbbac7b22","created_at":"2027-04-16T00:00:00Z","closed_at":null}');
INSERT INTO counters VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', 'invoice', 1);
INSERT INTO customers VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d520-74d2-927d-bf586fff00f2', 'acme', NULL, NULL, 'acme acme ', 11, '{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme","profile":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null,"tax_exempt":false,"metadata":{},"icon":null,"settings":null,"quarantined":false,"verified":false,"overrides":{"seats":null,"features":{},"limits":{},"credits":{}},"credit_policy":{"strategy":"prepaid","overage_cap":null,"recharge_enabled":false,"recharge_trigger":null,"recharge_credits":null},"slug":null,"billing_owner":null},"balances":[],"methods":[{"id":"01a2999f-df31-764c-9ff7-6b48974809b0","provider":"stripe","instrument":{"card":{"reference":"pm_xxX3NB0FlkF7fsGE3FBZWhDu","holder":"cus_ERT4IqSzgDGDOhWfEROcp9H7","brand":"visa","last4":"4242","expires":[2034,12]}}}],"default_method":"01a2999f-df31-764c-9ff7-6b48974809b0","provider_ids":{"stripe":"cus_ERT4IqSzgDGDOhWfEROcp9H7"},"packs":[],"trials":[],"requests":[],"event_sequence":11,"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z","last_activity_at":"2027-04-16T00:00:00Z"}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d520-74d2-927d-bf597182fca3', '01a2999f-d520-74d2-927d-bf586fff00f2', 1, 'customer.created', '01a2999f-d520-74d2-927d-bf586fff00f2', '{"id":"01a2999f-d520-74d2-927d-bf597182fca3","type":"customer.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":1,"subject":"01a2999f-d520-74d2-927d-bf586fff00f2","data":{"external_id":"acme","id":"01a2999f-d520-74d2-927d-bf586fff00f2","name":"Acme"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b78210798973', '01a2999f-d520-74d2-927d-bf586fff00f2', 2, 'subscription.created', '01a2999f-d55d-7715-9208-b77f02a2d3ad', '{"id":"01a2999f-d55d-7715-9208-b78210798973","type":"subscription.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":2,"subject":"01a2999f-d55d-7715-9208-b77f02a2d3ad","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a2999f-d55d-7715-9208-b77f02a2d3ad","interval":"month","period_end":null,"period_start":null,"plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimZ_DbXDErdP2GYD34R8Bopmf1V13FZIIt38CotOtbfQLUYYH6JdAPbuQ4NZKcQ","seats":10,"seats_used":0,"status":"incomplete"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b7833202e998', '01a2999f-d520-74d2-927d-bf586fff00f2', 3, 'change.awaiting_payment', '01a2999f-d55d-7715-9208-b7801f08ea15', '{"id":"01a2999f-d55d-7715-9208-b7833202e998","type":"change.awaiting_payment","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":3,"subject":"01a2999f-d55d-7715-9208-b7801f08ea15","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a2999f-d55d-7715-9208-b7801f08ea15","interval":"month","invoice":null,"plan":"team","seats":10,"status":"awaiting_payment","subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4c1f31afc5', '01a2999f-d520-74d2-927d-bf586fff00f2', 4, 'payment_method.added', '01a2999f-df31-764c-9ff7-6b48974809b0', '{"id":"01a2999f-df31-764c-9ff7-6b4c1f31afc5","type":"payment_method.added","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":4,"subject":"01a2999f-df31-764c-9ff7-6b48974809b0","data":{"id":"01a2999f-df31-764c-9ff7-6b48974809b0","provider":"stripe"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4da477f8cb', '01a2999f-d520-74d2-927d-bf586fff00f2', 5, 'payment.succeeded', '01a2999f-d55d-7715-9208-b781793082d3', '{"id":"01a2999f-df31-764c-9ff7-6b4da477f8cb","type":"payment.succeeded","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":5,"subject":"01a2999f-d55d-7715-9208-b781793082d3","data":{"amount":"70.00","currency":"USD","dispute":null,"failure":null,"id":"01a2999f-d55d-7715-9208-b781793082d3","invoice":"01a2999f-df31-764c-9ff7-6b49f310d0e1","on_balance":"0.00","provider":"stripe","review":null,"status":"succeeded","subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4edac3dffa', '01a2999f-d520-74d2-927d-bf586fff00f2', 6, 'invoice.issued', '01a2999f-df31-764c-9ff7-6b49f310d0e1', '{"id":"01a2999f-df31-764c-9ff7-6b4edac3dffa","type":"invoice.issued","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":6,"subject":"01a2999f-df31-764c-9ff7-6b49f310d0e1","data":{"amount_due":"0.00","currency":"USD","id":"01a2999f-df31-764c-9ff7-6b49f310d0e1","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimZ_DbXDErdP2GYD34R8Bopmf3zF2TJ_3a0nzENDhcZ-6xmb6dDAwKhmbAQyQMA","status":"paid","subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","total":"70.00"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4f2f881fb9', '01a2999f-d520-74d2-927d-bf586fff00f2', 7, 'invoice.paid', '01a2999f-df31-764c-9ff7-6b49f310d0e1', '{"id":"01a2999f-df31-764c-9ff7-6b4f2f881fb9","type":"invoice.paid","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":7,"subject":"01a2999f-df31-764c-9ff7-6b49f310d0e1","data":{"amount_due":"0.00","currency":"USD","id":"01a2999f-df31-764c-9ff7-6b49f310d0e1","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimZ_DbXDErdP2GYD34R8Bopmf3zF2TJ_3a0nzENDhcZ-6xmb6dDAwKhmbAQyQMA","status":"paid","subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","total":"70.00"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b50de75f1f4', '01a2999f-d520-74d2-927d-bf586fff00f2', 8, 'change.applied', '01a2999f-d55d-7715-9208-b7801f08ea15', '{"id":"01a2999f-df31-764c-9ff7-6b50de75f1f4","type":"change.applied","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":8,"subject":"01a2999f-d55d-7715-9208-b7801f08ea15","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a2999f-d55d-7715-9208-b7801f08ea15","interval":"month","invoice":"01a2999f-df31-764c-9ff7-6b49f310d0e1","plan":"team","seats":10,"status":"applied","subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b51b3964fb2', '01a2999f-d520-74d2-927d-bf586fff00f2', 9, 'subscription.updated', '01a2999f-d55d-7715-9208-b77f02a2d3ad', '{"id":"01a2999f-df31-764c-9ff7-6b51b3964fb2","type":"subscription.updated","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":9,"subject":"01a2999f-d55d-7715-9208-b77f02a2d3ad","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a2999f-d55d-7715-9208-b77f02a2d3ad","interval":"month","period_end":"2027-05-01T00:00:00Z","period_start":"2027-04-01T00:00:00Z","plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimZ_DbXDErdP2GYD34R8Bopmf1V13FZIIt38CotOtbfQLUYYH6JdAPbuQ4NZKcQ","seats":10,"seats_used":0,"status":"active"}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df85-7587-a170-39b9623de1c8', '01a2999f-d520-74d2-927d-bf586fff00f2', 10, 'seats.allocated', '01a2999f-d55d-7715-9208-b77f02a2d3ad', '{"id":"01a2999f-df85-7587-a170-39b9623de1c8","type":"seats.allocated","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":10,"subject":"01a2999f-d55d-7715-9208-b77f02a2d3ad","data":{"seats":10,"seats_used":1,"subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","users":["u1"]}}');
INSERT INTO events VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-dfc7-7058-8fd6-eea0c0e72302', '01a2999f-d520-74d2-927d-bf586fff00f2', 11, 'change.awaiting_payment', '01a2999f-dfc7-7058-8fd6-ee9e815da5c6', '{"id":"01a2999f-dfc7-7058-8fd6-eea0c0e72302","type":"change.awaiting_payment","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":11,"subject":"01a2999f-dfc7-7058-8fd6-ee9e815da5c6","data":{"currency":"USD","due_now":"17.50","failure":null,"id":"01a2999f-dfc7-7058-8fd6-ee9e815da5c6","interval":"month","invoice":null,"plan":"team","seats":15,"status":"awaiting_payment","subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad"}}');
INSERT INTO invoices VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b49f310d0e1', '01a2999f-d520-74d2-927d-bf586fff00f2', false, 'paid', '01a2999f-d55d-7715-9208-b77f02a2d3ad', 1, 'USD', 7000, 0, 7000, 0, '{"id":"01a2999f-df31-764c-9ff7-6b49f310d0e1","sequence":1,"customer":{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme"},"subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","change":"01a2999f-d55d-7715-9208-b7801f08ea15","kind":"subscription","status":"paid","plan_name":"Team","seller":{"name":"Example Software","email":null,"address":null,"country":null,"tax_id":null},"buyer":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null},"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"totals":{"subtotal":{"minor":7000,"currency":"USD"},"taxes":[],"tax":{"minor":0,"currency":"USD"},"total":{"minor":7000,"currency":"USD"}},"covers":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"issued_at":"2027-04-01T00:00:00Z","year":2027,"due_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z","balance_applied":{"minor":0,"currency":"USD"},"paid":{"minor":7000,"currency":"USD"},"credited":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"provider":"stripe","pack":null,"returns":null,"corrections":{"total":0,"tax":[],"lines":[],"offset":0},"noted_to_balance":{"minor":0,"currency":"USD"},"chase":{"overdue":false,"next_step":null,"barred_card":null}}');
INSERT INTO jobs VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d520-74d2-927d-bf586fff00f2', 'billing', 1809129600000, true, 0, 0, false, NULL);
INSERT INTO jobs VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d520-74d2-927d-bf586fff00f2', 'reconcile', 1797873726321, false, 0, 0, false, NULL);
INSERT INTO ledger_entries VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4a1bf12b0a', 0, '01a2999f-d520-74d2-927d-bf586fff00f2', 'invoice_issued', '01a2999f-df31-764c-9ff7-6b49f310d0e1', 1806537600000, 'receivable', 'USD', 7000);
INSERT INTO ledger_entries VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4a1bf12b0a', 1, '01a2999f-d520-74d2-927d-bf586fff00f2', 'invoice_issued', '01a2999f-df31-764c-9ff7-6b49f310d0e1', 1806537600000, 'revenue', 'USD', -7000);
INSERT INTO ledger_entries VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4bf517e84c', 0, '01a2999f-d520-74d2-927d-bf586fff00f2', 'payment_received', '01a2999f-d55d-7715-9208-b781793082d3', 1806537600000, 'cash:stripe', 'USD', 7000);
INSERT INTO ledger_entries VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b4bf517e84c', 1, '01a2999f-d520-74d2-927d-bf586fff00f2', 'payment_received', '01a2999f-d55d-7715-9208-b781793082d3', 1806537600000, 'receivable', 'USD', -7000);
INSERT INTO merchants VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', 5, 1807833600000, '{"id":"01a2999f-c36d-70c4-add3-f61980f7e11f","revision":5,"name":"Example Software","mode":"test","preferences":{"success_url":"https://app.example/billing","cancel_url":null,"default_provider":null,"public_key_access":"plans","seller":{"name":null,"email":null,"address":null,"country":null,"tax_id":null}},"catalog":{"revision":2,"billing":{"proration":"day","timezone":"UTC","grace_days":14,"retry_days":[1,3,5,7]},"plans":[{"id":"26e4c367-321b-509d-85a2-045414429988","key":"starter","name":"Starter","family":"team","rank":1,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"1.00"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"150.00"}],"archived":false,"created_at":"2026-12-21T17:21:54Z","updated_at":"2026-12-21T17:21:54Z"},{"id":"209a3a6b-53a2-5173-97da-a425b585452d","key":"team","name":"Team","family":"team","rank":2,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},{"version":2,"currency":"USD","interval":"year","base":"0","per_seat":"70.00"},{"version":2,"currency":"JPY","interval":"month","base":"0","per_seat":"1000"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"900.00"}],"archived":false,"created_at":"2026-12-21T17:21:54Z","updated_at":"2026-12-21T17:21:54Z"},{"id":"c7ac9fac-fb3d-5c25-89b4-6d2ce90bfc9a","key":"business","name":"Business","family":"team","rank":3,"included_seats":10,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log","sso"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"150.00","per_seat":"12.00"}],"archived":false,"created_at":"2026-12-21T17:21:54Z","updated_at":"2026-12-21T17:21:54Z"}],"coupons":[],"tax_rates":[{"country":"NP","name":"VAT","percent":"13"}],"credit_packs":[]},"created_at":"2026-12-21T17:21:54Z"}', 'eVuYspyiLIaA4NfUkTqjm0/TiyLihQq/BiUMuS8T8HJU6BVp5gxPHvNxrnuSBv2eB2bIV4EXbWXicZpEugEkKU6s71FLfcERM/NABHUMjQ16B7ifxkKf5PrpZSqTRyOtoM269QKkI6MysZRzfvfM+t43Ry8hXFddLz9U3o6L/2xDUGRNUXJ/ly9HTJIjvSglCERb13FazjfzGz+ECf+QE1murCZOLjTAqHwwqr4FD2EKOhlFrCWa7i7vzpajZjma6ZBhHK6+rJjEt9y+R/gjcmlphZmyBI8tgVJRpedMAQHnw4U=');
INSERT INTO payments VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b781793082d3', '01a2999f-d520-74d2-927d-bf586fff00f2', false, 'succeeded', '01a2999f-d55d-7715-9208-b77f02a2d3ad', '01a2999f-df31-764c-9ff7-6b49f310d0e1', 'USD', 7000, 7000, 0, 0, 0, false, '{"id":"01a2999f-d55d-7715-9208-b781793082d3","customer":{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme"},"subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","purpose":{"change":"01a2999f-d55d-7715-9208-b7801f08ea15"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:21:58.621013888Z"}},"amount":{"minor":7000,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Team, 10 seats","tag":"subscription","payer":{"name":"Acme","email":null,"provider_id":null},"state":{"succeeded":{"amount":{"minor":7000,"currency":"USD"},"transaction":"pi_6Jct9bpxMv5ltil2yFYEdWl0","invoice":"01a2999f-df31-764c-9ff7-6b49f310d0e1","on_invoice":{"minor":7000,"currency":"USD"},"on_balance":{"minor":0,"currency":"USD"},"at":"2027-04-01T00:00:00Z"}},"reference":"cs_test_pGF2rDudSR53vclO6mYyh9e3","abandoned":false,"next_check":null,"refunds":[],"dispute":null,"review":null,"created_at":"2027-04-01T00:00:00Z","started_at":"2026-12-21T17:21:58.621013888Z"}');
INSERT INTO payments VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-dfc7-7058-8fd6-ee9fbbac7b22', '01a2999f-d520-74d2-927d-bf586fff00f2', true, 'open', '01a2999f-d55d-7715-9208-b77f02a2d3ad', NULL, 'USD', 1750, 0, 0, 0, 0, false, '{"id":"01a2999f-dfc7-7058-8fd6-ee9fbbac7b22","customer":{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme"},"subscription":"01a2999f-d55d-7715-9208-b77f02a2d3ad","purpose":{"change":"01a2999f-dfc7-7058-8fd6-ee9e815da5c6"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:22:01.287767258Z"}},"amount":{"minor":1750,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Prorated charge for 5 additional seats","tag":"seat_proration","payer":{"name":"Acme","email":null,"provider_id":"cus_ERT4IqSzgDGDOhWfEROcp9H7"},"state":{"open":{"url":"http://127.0.0.1:4100/c/pay/cs_test_ELy0cbC3CP1YOyyPH6hpxPEo","form":[]}},"reference":"cs_test_ELy0cbC3CP1YOyyPH6hpxPEo","abandoned":false,"next_check":"2026-12-21T17:22:06.321145634Z","refunds":[],"dispute":null,"review":null,"created_at":"2027-04-16T00:00:00Z","started_at":"2026-12-21T17:22:01.287767258Z"}');
INSERT INTO periods VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b77f02a2d3ad', 1, 1806537600000, 1809129600000, 'invoiced', '01a2999f-df31-764c-9ff7-6b49f310d0e1');
INSERT INTO revenue_moves VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-df31-764c-9ff7-6b5228c5f8b8', 1806537600000, 'USD', 7000);
INSERT INTO seaql_migrations VALUES ('m0001_first_schema', 1797873713);
INSERT INTO seats VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b77f02a2d3ad', 'u1', '01a2999f-df85-7587-a170-39b891020db7', 'active', '{"occupant":{"user":"u1","email":null,"name":null,"image":null,"role":"member","invited":false,"metadata":{}},"allocated_at":"2027-04-16T00:00:00Z","updated_at":"2027-04-16T00:00:00Z","removed_at":null,"order":"01a2999f-df85-7587-a170-39b891020db7"}');
INSERT INTO subscriptions VALUES ('01a2999f-c36d-70c4-add3-f61980f7e11f', '01a2999f-d55d-7715-9208-b77f02a2d3ad', '01a2999f-d520-74d2-927d-bf586fff00f2', true, 'active', 'team', 10, 1, 1809129600000, '{"id":"01a2999f-d55d-7715-9208-b77f02a2d3ad","customer":{"id":"01a2999f-d520-74d2-927d-bf586fff00f2","external_id":"acme"},"family":"team","status":"active","terms":{"plan_id":"209a3a6b-53a2-5173-97da-a425b585452d","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"revision":1,"current":{"sequence":1,"period":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"cycle":{"anchor":"2027-04-01T00:00:00Z","index":0},"cover":{"invoiced":"01a2999f-df31-764c-9ff7-6b49f310d0e1"},"tax":null,"creditable":{"minor":7000,"currency":"USD"},"returned":{"minor":0,"currency":"USD"},"invoices":["01a2999f-df31-764c-9ff7-6b49f310d0e1"],"reminded":false,"usage":{}},"credited_periods":[],"discount":null,"unbilled":[],"seats_used":1,"capacity_override":null,"provider":"stripe","card":null,"pools":[],"monthly_revenue":7000,"cancellation":null,"ended_at":null,"metadata":{},"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z"}');
ALTER TABLE ONLY access_keys
    ADD CONSTRAINT access_keys_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY counters
    ADD CONSTRAINT counters_pkey PRIMARY KEY (merchant_id, series);
ALTER TABLE ONLY credit_entries
    ADD CONSTRAINT credit_entries_pkey PRIMARY KEY (merchant_id, customer_id, id);
ALTER TABLE ONLY credit_notes
    ADD CONSTRAINT credit_notes_merchant_id_sequence_key UNIQUE (merchant_id, sequence);
ALTER TABLE ONLY credit_notes
    ADD CONSTRAINT credit_notes_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY customers
    ADD CONSTRAINT customers_merchant_id_external_id_key UNIQUE (merchant_id, external_id);
ALTER TABLE ONLY customers
    ADD CONSTRAINT customers_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY deliveries
    ADD CONSTRAINT deliveries_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY events
    ADD CONSTRAINT events_merchant_id_customer_id_sequence_key UNIQUE (merchant_id, customer_id, sequence);
ALTER TABLE ONLY events
    ADD CONSTRAINT events_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY idempotency_keys
    ADD CONSTRAINT idempotency_keys_pkey PRIMARY KEY (merchant_id, digest);
ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_merchant_id_sequence_key UNIQUE (merchant_id, sequence);
ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (merchant_id, customer_id, kind);
ALTER TABLE ONLY ledger_entries
    ADD CONSTRAINT ledger_entries_pkey PRIMARY KEY (merchant_id, id, "position");
ALTER TABLE ONLY merchants
    ADD CONSTRAINT merchants_pkey PRIMARY KEY (id);
ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY periods
    ADD CONSTRAINT periods_pkey PRIMARY KEY (merchant_id, subscription_id, sequence);
ALTER TABLE ONLY revenue_moves
    ADD CONSTRAINT revenue_moves_pkey PRIMARY KEY (merchant_id, id);
ALTER TABLE ONLY seaql_migrations
    ADD CONSTRAINT seaql_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY seats
    ADD CONSTRAINT seats_pkey PRIMARY KEY (merchant_id, subscription_id, user_id);
ALTER TABLE ONLY subscriptions
    ADD CONSTRAINT subscriptions_pkey PRIMARY KEY (merchant_id, id);
CREATE UNIQUE INDEX access_keys_by_id ON access_keys USING btree (merchant_id, id);
CREATE INDEX access_keys_of_customer ON access_keys USING btree (merchant_id, customer_id);
CREATE UNIQUE INDEX booked_once ON ledger_entries USING btree (merchant_id, reference, kind) WHERE (("position" = 0) AND (kind = ANY (ARRAY['payment_received'::text, 'refund_paid'::text])));
CREATE INDEX changes_of_customer ON changes USING btree (merchant_id, customer_id, id);
CREATE UNIQUE INDEX credit_keys_used_once ON credit_entries USING btree (merchant_id, customer_id, idempotency_key) WHERE (idempotency_key IS NOT NULL);
CREATE INDEX credit_notes_of_customer ON credit_notes USING btree (merchant_id, customer_id, id);
CREATE INDEX customers_by_owner ON customers USING btree (merchant_id, billing_owner) WHERE (billing_owner IS NOT NULL);
CREATE UNIQUE INDEX customers_by_slug ON customers USING btree (merchant_id, slug) WHERE (slug IS NOT NULL);
CREATE INDEX delivery_queues ON deliveries USING btree (merchant_id, customer_id, queue, sequence) WHERE (status = 'pending'::text);
CREATE INDEX due_deliveries ON deliveries USING btree (next_at) WHERE (status = 'pending'::text);
CREATE INDEX due_jobs ON jobs USING btree (due_at) WHERE ((NOT on_sandbox_clock) AND (NOT parked));
CREATE INDEX due_sandbox_jobs ON jobs USING btree (merchant_id, due_at) WHERE (on_sandbox_clock AND (NOT parked));
CREATE INDEX invoices_of_customer ON invoices USING btree (merchant_id, customer_id, id);
CREATE INDEX ledger_of_customer ON ledger_entries USING btree (merchant_id, customer_id, id) WHERE ("position" = 0);
CREATE UNIQUE INDEX one_live_subscription_a_family ON subscriptions USING btree (merchant_id, customer_id, family) WHERE is_open;
CREATE UNIQUE INDEX one_pending_and_one_scheduled_change ON changes USING btree (merchant_id, customer_id, subscription_id, status) WHERE is_open;
CREATE INDEX open_invoices ON invoices USING btree (merchant_id, customer_id) WHERE is_open;
CREATE INDEX open_payments ON payments USING btree (merchant_id, customer_id) WHERE is_open;
CREATE INDEX parked_jobs ON jobs USING btree (merchant_id) WHERE parked;
CREATE INDEX payments_needing_attention ON payments USING btree (merchant_id, id) WHERE needs_attention;
CREATE INDEX payments_of_customer ON payments USING btree (merchant_id, customer_id, id);
CREATE INDEX seats_in_order ON seats USING btree (merchant_id, subscription_id, id);
CREATE INDEX subscriptions_of_customer ON subscriptions USING btree (merchant_id, customer_id, id);
CREATE INDEX unusual_changes ON changes USING btree (merchant_id, status, id) WHERE (status <> 'applied'::text);
CREATE INDEX unusual_deliveries ON deliveries USING btree (merchant_id, status, id) WHERE (status <> 'delivered'::text);
CREATE INDEX unusual_invoices ON invoices USING btree (merchant_id, status, id) WHERE (status <> 'paid'::text);
CREATE INDEX unusual_payments ON payments USING btree (merchant_id, status, id) WHERE (status <> 'succeeded'::text);
CREATE INDEX unusual_subscriptions ON subscriptions USING btree (merchant_id, status, id) WHERE (status <> 'active'::text);
CREATE TRIGGER credit_entries_stay BEFORE DELETE OR UPDATE ON credit_entries FOR EACH ROW EXECUTE FUNCTION refuse_edit();
CREATE TRIGGER credit_notes_stay BEFORE DELETE OR UPDATE ON credit_notes FOR EACH ROW EXECUTE FUNCTION refuse_edit();
CREATE TRIGGER ledger_entries_stay BEFORE DELETE OR UPDATE ON ledger_entries FOR EACH ROW EXECUTE FUNCTION refuse_edit();
ALTER TABLE ONLY changes
    ADD CONSTRAINT changes_merchant_id_subscription_id_fkey FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions(merchant_id, id);
ALTER TABLE ONLY credit_notes
    ADD CONSTRAINT credit_notes_merchant_id_invoice_id_fkey FOREIGN KEY (merchant_id, invoice_id) REFERENCES invoices(merchant_id, id);
ALTER TABLE ONLY customers
    ADD CONSTRAINT customers_merchant_id_fkey FOREIGN KEY (merchant_id) REFERENCES merchants(id);
ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_merchant_id_subscription_id_fkey FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions(merchant_id, id);
ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_merchant_id_customer_id_fkey FOREIGN KEY (merchant_id, customer_id) REFERENCES customers(merchant_id, id);
ALTER TABLE ONLY periods
    ADD CONSTRAINT periods_merchant_id_subscription_id_fkey FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions(merchant_id, id);
ALTER TABLE ONLY subscriptions
    ADD CONSTRAINT subscriptions_merchant_id_customer_id_fkey FOREIGN KEY (merchant_id, customer_id) REFERENCES customers(merchant_id, id);
