-- A sandbox as release 0.1 stored it. Never edit this file. Its keys protect nothing real.
-- encryption key: QNiXLjM2wiEhED4mRZCEDZlVWRrt3ZTrPiNphmNK7vs=
-- secret key: sk_test_zKqUSeOq2QyAVssX1suwrqVzkcomQdwt
-- pay link: /pay/AQGimbWzg3XcukT3hpzskGIBopm1zU51F4kYTyFwfO_jXc2yVUAg4jYIdNs3HjhSyg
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
)
WITH (fillfactor='80');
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
)
WITH (fillfactor='80');
INSERT INTO access_keys VALUES ('3f20e457547016ad6afd29c2f537464033e917fd3c8524ab1fbf81984d181a7b', '01a299b5-b384-73ed-868b-1830034bdcb3', '01a299b5-b383-75dc-ba44-f7869cec9062', '00000000-0000-0000-0000-000000000000', NULL, '{"id":"01a299b5-b384-73ed-868b-1830034bdcb3","merchant":"01a299b5-b383-75dc-ba44-f7869cec9062","role":"secret","hash":"3f20e457547016ad6afd29c2f537464033e917fd3c8524ab1fbf81984d181a7b","hint":"sk_test_…Qdwt","created_at":"2026-12-21T17:45:51.748897967Z","expires_at":null}');
INSERT INTO access_keys VALUES ('43d0e74974378aba62240cbfd766599e7d30b693fd5612913231a3c8712ec896', '01a299b5-b385-715d-a591-8ab3bd3236b1', '01a299b5-b383-75dc-ba44-f7869cec9062', '00000000-0000-0000-0000-000000000000', NULL, '{"id":"01a299b5-b385-715d-a591-8ab3bd3236b1","merchant":"01a299b5-b383-75dc-ba44-f7869cec9062","role":"public","hash":"43d0e74974378aba62240cbfd766599e7d30b693fd5612913231a3c8712ec896","hint":"pk_test_…ScD0","created_at":"2026-12-21T17:45:51.749926493Z","expires_at":null}');
INSERT INTO access_keys VALUES ('9f52bb76353d94c6fb6c420ada0b7c2d0f5d6d8fc1fa3938f482793f0c6eba6f', '01a299b5-b389-764e-b8cc-137cb2d970aa', '00000000-0000-0000-0000-000000000000', '00000000-0000-0000-0000-000000000000', NULL, '{"id":"01a299b5-b389-764e-b8cc-137cb2d970aa","merchant":null,"role":{"service":{"sandboxes_only":false}},"hash":"9f52bb76353d94c6fb6c420ada0b7c2d0f5d6d8fc1fa3938f482793f0c6eba6f","hint":"svc_…88Cg","created_at":"2026-12-21T17:45:51.753867985Z","expires_at":null}');
INSERT INTO changes VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c2eb459574', '01a299b5-c3dc-72f1-8f2e-900d263592d6', false, 'applied', '01a299b5-c3f6-7148-97f2-29c189c67096', '01a299b5-cd4e-7517-8918-4f21707cefe3', 'USD', 7000, 0, 7000, 0, '{"id":"01a299b5-c3f6-7148-97f2-29c2eb459574","customer":{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme"},"subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","state":"applied","quote":{"terms":{"plan_id":"188432a7-dcf9-5e54-bea6-73655ad529c3","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"effect":"start","direction":"upgrade","effective_at":"2027-04-01T00:00:00Z","share":null,"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":7000,"currency":"USD"},"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":7000,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":7000,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":0},"from":null,"collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":"01a299b5-cd4e-7517-8918-4f21707cefe3","payment":"01a299b5-c3f6-7148-97f2-29c313810f52","created_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z"}');
INSERT INTO changes VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd8c-75e7-ba80-dc617aae4941', '01a299b5-c3dc-72f1-8f2e-900d263592d6', true, 'awaiting_payment', '01a299b5-c3f6-7148-97f2-29c189c67096', NULL, 'USD', 1750, 0, 1750, 0, '{"id":"01a299b5-cd8c-75e7-ba80-dc617aae4941","customer":{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme"},"subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","state":"awaiting_payment","quote":{"terms":{"plan_id":"188432a7-dcf9-5e54-bea6-73655ad529c3","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":15},"effect":"amend","direction":"upgrade","effective_at":"2027-04-16T00:00:00Z","share":{"remaining":15,"total":30,"basis":"day"},"lines":[{"kind":"charge","description":"Prorated charge for 5 additional seats","calculation":"5 seats × $7.00/seat × 15/30 days","amount":{"minor":1750,"currency":"USD"},"tax":null,"period":{"start":"2027-04-16T00:00:00Z","end":"2027-05-01T00:00:00Z"}}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":1750,"currency":"USD"},"net":{"minor":1750,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":1750,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":10500,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":10500,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":1},"from":"Team, 10 seats","collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":null,"payment":"01a299b5-cd8c-75e7-ba80-dc628db7c799","created_at":"2027-04-16T00:00:00Z","closed_at":null}');
INSERT INTO counters VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', 'invoice', 1);
INSERT INTO customers VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'acme', NULL, NULL, 'acme acme ', 11, '{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme","profile":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null,"tax_exempt":false,"metadata":{},"icon":null,"settings":null,"quarantined":false,"verified":false,"overrides":{"seats":null,"features":{},"limits":{},"credits":{}},"credit_policy":{"strategy":"prepaid","overage_cap":null,"recharge_enabled":false,"recharge_trigger":null,"recharge_credits":null},"slug":null,"billing_owner":null},"balances":[],"methods":[{"id":"01a299b5-cd4e-7517-8918-4f200710ddcf","provider":"stripe","instrument":{"card":{"reference":"pm_NSfcbTozx6JwxAcw3ozcCYNj","holder":"cus_wUkhFFRmYnY0WE8KhuaAPt5X","brand":"visa","last4":"4242","expires":[2034,12]}}}],"default_method":"01a299b5-cd4e-7517-8918-4f200710ddcf","provider_ids":{"stripe":"cus_wUkhFFRmYnY0WE8KhuaAPt5X"},"packs":[],"trials":[],"requests":[],"event_sequence":11,"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z","last_activity_at":"2027-04-16T00:00:00Z"}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3dc-72f1-8f2e-900e66d58309', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 1, 'customer.created', '01a299b5-c3dc-72f1-8f2e-900d263592d6', '{"id":"01a299b5-c3dc-72f1-8f2e-900e66d58309","type":"customer.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":1,"subject":"01a299b5-c3dc-72f1-8f2e-900d263592d6","data":{"external_id":"acme","id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","name":"Acme"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c473d7778e', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 2, 'subscription.created', '01a299b5-c3f6-7148-97f2-29c189c67096', '{"id":"01a299b5-c3f6-7148-97f2-29c473d7778e","type":"subscription.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":2,"subject":"01a299b5-c3f6-7148-97f2-29c189c67096","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a299b5-c3f6-7148-97f2-29c189c67096","interval":"month","period_end":null,"period_start":null,"plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimbWzg3XcukT3hpzskGIBopm1w_ZxSJfyKcGJxnCWuxxJeqRk0FCmo9j4oDjhiQ","seats":10,"seats_used":0,"status":"incomplete"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c51cbfa8e1', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 3, 'change.awaiting_payment', '01a299b5-c3f6-7148-97f2-29c2eb459574', '{"id":"01a299b5-c3f6-7148-97f2-29c51cbfa8e1","type":"change.awaiting_payment","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":3,"subject":"01a299b5-c3f6-7148-97f2-29c2eb459574","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a299b5-c3f6-7148-97f2-29c2eb459574","interval":"month","invoice":null,"plan":"team","seats":10,"status":"awaiting_payment","subscription":"01a299b5-c3f6-7148-97f2-29c189c67096"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f24ca172aa9', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 4, 'payment_method.added', '01a299b5-cd4e-7517-8918-4f200710ddcf', '{"id":"01a299b5-cd4e-7517-8918-4f24ca172aa9","type":"payment_method.added","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":4,"subject":"01a299b5-cd4e-7517-8918-4f200710ddcf","data":{"id":"01a299b5-cd4e-7517-8918-4f200710ddcf","provider":"stripe"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f2573a950e1', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 5, 'payment.succeeded', '01a299b5-c3f6-7148-97f2-29c313810f52', '{"id":"01a299b5-cd4e-7517-8918-4f2573a950e1","type":"payment.succeeded","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":5,"subject":"01a299b5-c3f6-7148-97f2-29c313810f52","data":{"amount":"70.00","currency":"USD","dispute":null,"failure":null,"id":"01a299b5-c3f6-7148-97f2-29c313810f52","invoice":"01a299b5-cd4e-7517-8918-4f21707cefe3","on_balance":"0.00","provider":"stripe","review":null,"status":"succeeded","subscription":"01a299b5-c3f6-7148-97f2-29c189c67096"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f2683bce85b', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 6, 'invoice.issued', '01a299b5-cd4e-7517-8918-4f21707cefe3', '{"id":"01a299b5-cd4e-7517-8918-4f2683bce85b","type":"invoice.issued","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":6,"subject":"01a299b5-cd4e-7517-8918-4f21707cefe3","data":{"amount_due":"0.00","currency":"USD","id":"01a299b5-cd4e-7517-8918-4f21707cefe3","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimbWzg3XcukT3hpzskGIBopm1zU51F4kYTyFwfO_jXc2yVUAg4jYIdNs3HjhSyg","status":"paid","subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","total":"70.00"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f27cad8caba', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 7, 'invoice.paid', '01a299b5-cd4e-7517-8918-4f21707cefe3', '{"id":"01a299b5-cd4e-7517-8918-4f27cad8caba","type":"invoice.paid","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":7,"subject":"01a299b5-cd4e-7517-8918-4f21707cefe3","data":{"amount_due":"0.00","currency":"USD","id":"01a299b5-cd4e-7517-8918-4f21707cefe3","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimbWzg3XcukT3hpzskGIBopm1zU51F4kYTyFwfO_jXc2yVUAg4jYIdNs3HjhSyg","status":"paid","subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","total":"70.00"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f2801249888', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 8, 'change.applied', '01a299b5-c3f6-7148-97f2-29c2eb459574', '{"id":"01a299b5-cd4e-7517-8918-4f2801249888","type":"change.applied","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":8,"subject":"01a299b5-c3f6-7148-97f2-29c2eb459574","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a299b5-c3f6-7148-97f2-29c2eb459574","interval":"month","invoice":"01a299b5-cd4e-7517-8918-4f21707cefe3","plan":"team","seats":10,"status":"applied","subscription":"01a299b5-c3f6-7148-97f2-29c189c67096"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f295ab0b22a', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 9, 'subscription.updated', '01a299b5-c3f6-7148-97f2-29c189c67096', '{"id":"01a299b5-cd4e-7517-8918-4f295ab0b22a","type":"subscription.updated","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":9,"subject":"01a299b5-c3f6-7148-97f2-29c189c67096","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a299b5-c3f6-7148-97f2-29c189c67096","interval":"month","period_end":"2027-05-01T00:00:00Z","period_start":"2027-04-01T00:00:00Z","plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimbWzg3XcukT3hpzskGIBopm1w_ZxSJfyKcGJxnCWuxxJeqRk0FCmo9j4oDjhiQ","seats":10,"seats_used":0,"status":"active"}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd72-7780-bf00-b2b3cc125df7', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 10, 'seats.allocated', '01a299b5-c3f6-7148-97f2-29c189c67096', '{"id":"01a299b5-cd72-7780-bf00-b2b3cc125df7","type":"seats.allocated","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":10,"subject":"01a299b5-c3f6-7148-97f2-29c189c67096","data":{"seats":10,"seats_used":1,"subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","users":["u1"]}}');
INSERT INTO events VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd8c-75e7-ba80-dc6347b9a206', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 11, 'change.awaiting_payment', '01a299b5-cd8c-75e7-ba80-dc617aae4941', '{"id":"01a299b5-cd8c-75e7-ba80-dc6347b9a206","type":"change.awaiting_payment","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":11,"subject":"01a299b5-cd8c-75e7-ba80-dc617aae4941","data":{"currency":"USD","due_now":"17.50","failure":null,"id":"01a299b5-cd8c-75e7-ba80-dc617aae4941","interval":"month","invoice":null,"plan":"team","seats":15,"status":"awaiting_payment","subscription":"01a299b5-c3f6-7148-97f2-29c189c67096"}}');
INSERT INTO invoices VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f21707cefe3', '01a299b5-c3dc-72f1-8f2e-900d263592d6', false, 'paid', '01a299b5-c3f6-7148-97f2-29c189c67096', 1, 'USD', 7000, 0, 7000, 0, '{"id":"01a299b5-cd4e-7517-8918-4f21707cefe3","sequence":1,"customer":{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme"},"subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","change":"01a299b5-c3f6-7148-97f2-29c2eb459574","kind":"subscription","status":"paid","plan_name":"Team","seller":{"name":"Example Software","email":null,"address":null,"country":null,"tax_id":null},"buyer":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null},"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"totals":{"subtotal":{"minor":7000,"currency":"USD"},"taxes":[],"tax":{"minor":0,"currency":"USD"},"total":{"minor":7000,"currency":"USD"}},"covers":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"issued_at":"2027-04-01T00:00:00Z","year":2027,"due_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z","balance_applied":{"minor":0,"currency":"USD"},"paid":{"minor":7000,"currency":"USD"},"credited":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"provider":"stripe","pack":null,"returns":null,"corrections":{"total":0,"tax":[],"lines":[],"offset":0},"noted_to_balance":{"minor":0,"currency":"USD"},"chase":{"overdue":false,"next_step":null,"barred_card":null}}');
INSERT INTO jobs VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'billing', 1809129600000, true, 0, 0, false, NULL);
INSERT INTO jobs VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'reconcile', 1797875163422, false, 0, 0, false, NULL);
INSERT INTO ledger_entries VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f2283ea8cf5', 0, '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'invoice_issued', '01a299b5-cd4e-7517-8918-4f21707cefe3', 1806537600000, 'receivable', 'USD', 7000);
INSERT INTO ledger_entries VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f2283ea8cf5', 1, '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'invoice_issued', '01a299b5-cd4e-7517-8918-4f21707cefe3', 1806537600000, 'revenue', 'USD', -7000);
INSERT INTO ledger_entries VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f235b40aebb', 0, '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'payment_received', '01a299b5-c3f6-7148-97f2-29c313810f52', 1806537600000, 'cash:stripe', 'USD', 7000);
INSERT INTO ledger_entries VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f235b40aebb', 1, '01a299b5-c3dc-72f1-8f2e-900d263592d6', 'payment_received', '01a299b5-c3f6-7148-97f2-29c313810f52', 1806537600000, 'receivable', 'USD', -7000);
INSERT INTO merchants VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', 5, 1807833600000, '{"id":"01a299b5-b383-75dc-ba44-f7869cec9062","revision":5,"name":"Example Software","mode":"test","preferences":{"success_url":"https://app.example/billing","cancel_url":null,"default_provider":null,"public_key_access":"plans","seller":{"name":null,"email":null,"address":null,"country":null,"tax_id":null}},"catalog":{"revision":2,"billing":{"proration":"day","timezone":"UTC","grace_days":14,"retry_days":[1,3,5,7]},"plans":[{"id":"d6de04be-4c7a-5435-8c32-746c5c69fd86","key":"starter","name":"Starter","family":"team","rank":1,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"1.00"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"150.00"}],"archived":false,"created_at":"2026-12-21T17:45:51Z","updated_at":"2026-12-21T17:45:51Z"},{"id":"188432a7-dcf9-5e54-bea6-73655ad529c3","key":"team","name":"Team","family":"team","rank":2,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},{"version":2,"currency":"USD","interval":"year","base":"0","per_seat":"70.00"},{"version":2,"currency":"JPY","interval":"month","base":"0","per_seat":"1000"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"900.00"}],"archived":false,"created_at":"2026-12-21T17:45:51Z","updated_at":"2026-12-21T17:45:51Z"},{"id":"bc9ef4a5-2b61-5338-8397-07b3c075a591","key":"business","name":"Business","family":"team","rank":3,"included_seats":10,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log","sso"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"150.00","per_seat":"12.00"}],"archived":false,"created_at":"2026-12-21T17:45:51Z","updated_at":"2026-12-21T17:45:51Z"}],"coupons":[],"tax_rates":[{"country":"NP","name":"VAT","percent":"13"}],"credit_packs":[]},"created_at":"2026-12-21T17:45:51Z"}', 'sbeXYNRn5wFzqsOpDVcYrItJOfjTxvJb4wFb8k7uIV9PcSRSvIJkovzUH9gYo+ab8cdbwTwyCvTVNBn497/M9qK8oRTDdr6NV2+OVMJxkQZamQEvc03XaziwPN1YHGpVjAeYOTt3cI/7bIVf5BhV4T2O47USQ3GgIEc6mbj7JXU4yt4t9WNJNUf1vqGbvcWfkC2AlQvKPCtjUKkPa2yjoHyuHLinpYW1zs06HSZqyOnGJaVQcp1u33J6JMXDIbhCIv8tNostPrv5mDv2DvNRV8u9K8bSICmYqoCZP1STuxqlXy0=');
INSERT INTO payments VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c313810f52', '01a299b5-c3dc-72f1-8f2e-900d263592d6', false, 'succeeded', '01a299b5-c3f6-7148-97f2-29c189c67096', '01a299b5-cd4e-7517-8918-4f21707cefe3', 'USD', 7000, 7000, 0, 0, 0, false, '{"id":"01a299b5-c3f6-7148-97f2-29c313810f52","customer":{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme"},"subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","purpose":{"change":"01a299b5-c3f6-7148-97f2-29c2eb459574"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:45:55.958073638Z"}},"amount":{"minor":7000,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Team, 10 seats","tag":"subscription","payer":{"name":"Acme","email":null,"provider_id":null},"state":{"succeeded":{"amount":{"minor":7000,"currency":"USD"},"transaction":"pi_tOO4xtdb9AJHtjzx4MItnyc3","invoice":"01a299b5-cd4e-7517-8918-4f21707cefe3","on_invoice":{"minor":7000,"currency":"USD"},"on_balance":{"minor":0,"currency":"USD"},"at":"2027-04-01T00:00:00Z"}},"reference":"cs_test_PRXUGYxrT7B2LT8nouC56K4c","abandoned":false,"next_check":null,"refunds":[],"dispute":null,"review":null,"created_at":"2027-04-01T00:00:00Z","started_at":"2026-12-21T17:45:55.958073638Z"}');
INSERT INTO payments VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd8c-75e7-ba80-dc628db7c799', '01a299b5-c3dc-72f1-8f2e-900d263592d6', true, 'open', '01a299b5-c3f6-7148-97f2-29c189c67096', NULL, 'USD', 1750, 0, 0, 0, 0, false, '{"id":"01a299b5-cd8c-75e7-ba80-dc628db7c799","customer":{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme"},"subscription":"01a299b5-c3f6-7148-97f2-29c189c67096","purpose":{"change":"01a299b5-cd8c-75e7-ba80-dc617aae4941"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:45:58.412122675Z"}},"amount":{"minor":1750,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Prorated charge for 5 additional seats","tag":"seat_proration","payer":{"name":"Acme","email":null,"provider_id":"cus_wUkhFFRmYnY0WE8KhuaAPt5X"},"state":{"open":{"url":"http://127.0.0.1:4100/c/pay/cs_test_FWge4eE6FKWCk3qKEYqfVqVU","form":[]}},"reference":"cs_test_FWge4eE6FKWCk3qKEYqfVqVU","abandoned":false,"next_check":"2026-12-21T17:46:03.422675737Z","refunds":[],"dispute":null,"review":null,"created_at":"2027-04-16T00:00:00Z","started_at":"2026-12-21T17:45:58.412122675Z"}');
INSERT INTO periods VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c189c67096', 1, 1806537600000, 1809129600000, 'invoiced', '01a299b5-cd4e-7517-8918-4f21707cefe3');
INSERT INTO revenue_moves VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-cd4e-7517-8918-4f2ace908d51', 1806537600000, 'USD', 7000);
INSERT INTO seaql_migrations VALUES ('m0001_first_schema', 1797875151);
INSERT INTO seats VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c189c67096', 'u1', '01a299b5-cd72-7780-bf00-b2b2da647862', 'active', '{"occupant":{"user":"u1","email":null,"name":null,"image":null,"role":"member","invited":false,"metadata":{}},"allocated_at":"2027-04-16T00:00:00Z","updated_at":"2027-04-16T00:00:00Z","removed_at":null,"order":"01a299b5-cd72-7780-bf00-b2b2da647862"}');
INSERT INTO subscriptions VALUES ('01a299b5-b383-75dc-ba44-f7869cec9062', '01a299b5-c3f6-7148-97f2-29c189c67096', '01a299b5-c3dc-72f1-8f2e-900d263592d6', true, 'active', 'team', 10, 1, 1809129600000, '{"id":"01a299b5-c3f6-7148-97f2-29c189c67096","customer":{"id":"01a299b5-c3dc-72f1-8f2e-900d263592d6","external_id":"acme"},"family":"team","status":"active","terms":{"plan_id":"188432a7-dcf9-5e54-bea6-73655ad529c3","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"revision":1,"current":{"sequence":1,"period":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"cycle":{"anchor":"2027-04-01T00:00:00Z","index":0},"cover":{"invoiced":"01a299b5-cd4e-7517-8918-4f21707cefe3"},"tax":null,"creditable":{"minor":7000,"currency":"USD"},"returned":{"minor":0,"currency":"USD"},"invoices":["01a299b5-cd4e-7517-8918-4f21707cefe3"],"reminded":false,"usage":{}},"credited_periods":[],"discount":null,"unbilled":[],"seats_used":1,"capacity_override":null,"provider":"stripe","card":null,"pools":[],"monthly_revenue":7000,"cancellation":null,"ended_at":null,"metadata":{},"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z"}');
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
CREATE INDEX seats_in_order ON seats USING btree (merchant_id, subscription_id, id) WHERE (status <> ''::text);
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
