-- A sandbox as release 0.1 stored it. Never edit this file. Its keys protect nothing real.
-- encryption key: F3+n03R+3leeNyDrlyGRFnz/p/JpXEcNwB/xsz1CKS0=
-- secret key: sk_test_5mk6V8hddwc0lShg18J683axB4oaQIOW
-- pay link: /pay/AQGimZ-jRnZqsoWSz1h_nuMBopmfwQJyAYpb5wrVIvd9dlB7bT49W2xkEA-MnOnVfg
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE IF NOT EXISTS "seaql_migrations" ( "version" varchar NOT NULL PRIMARY KEY, "applied_at" integer NOT NULL );
INSERT INTO seaql_migrations VALUES('m0001_first_schema',1797873705);
CREATE TABLE merchants (
  id BLOB PRIMARY KEY, revision BIGINT NOT NULL, clock BIGINT, doc TEXT NOT NULL, secrets TEXT NOT NULL
);
INSERT INTO merchants VALUES(X'01a2999fa346766ab28592cf587f9ee3',5,1807833600000,'{"id":"01a2999f-a346-766a-b285-92cf587f9ee3","revision":5,"name":"Example Software","mode":"test","preferences":{"success_url":"https://app.example/billing","cancel_url":null,"default_provider":null,"public_key_access":"plans","seller":{"name":null,"email":null,"address":null,"country":null,"tax_id":null}},"catalog":{"revision":2,"billing":{"proration":"day","timezone":"UTC","grace_days":14,"retry_days":[1,3,5,7]},"plans":[{"id":"3d92072c-f36e-5a7e-857c-7f279975db6b","key":"starter","name":"Starter","family":"team","rank":1,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"1.00"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"150.00"}],"archived":false,"created_at":"2026-12-21T17:21:45Z","updated_at":"2026-12-21T17:21:45Z"},{"id":"74294daf-e8b5-55b9-bbb1-f10aa41e352a","key":"team","name":"Team","family":"team","rank":2,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},{"version":2,"currency":"USD","interval":"year","base":"0","per_seat":"70.00"},{"version":2,"currency":"JPY","interval":"month","base":"0","per_seat":"1000"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"900.00"}],"archived":false,"created_at":"2026-12-21T17:21:45Z","updated_at":"2026-12-21T17:21:45Z"},{"id":"97c1139e-ffc9-50ef-ba5d-297450d601dd","key":"business","name":"Business","family":"team","rank":3,"included_seats":10,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log","sso"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"150.00","per_seat":"12.00"}],"archived":false,"created_at":"2026-12-21T17:21:45Z","updated_at":"2026-12-21T17:21:45Z"}],"coupons":[],"tax_rates":[{"country":"NP","name":"VAT","percent":"13"}],"credit_packs":[]},"created_at":"2026-12-21T17:21:45Z"}','zQwJh128UGLN8Kv+pLLJbfq1lnf4HL7Jl6mHaPwTnGCfGkEAliKZTw9F3xa5YhVH6sP0miD9VQguNDE9OsrGAnRxAspvDrFNv8254twvHhm2oLw7NxgSAwrKi4i49OT1+hWl3wpBFWhYanJ2CrkRjjfBuC8LNQZwqep+lvC3CwEJ+44/WAB/rOAQBgwSpFllbINumSvK4LE1iaO2nTgOTyacjHG3ibJw8esrnyBptdnVobFG75j2ceq0H48b8FOODAr0sna8KzBUl+k2CeVdmme44vGLHNxEfrIR8CMHl/TnG2k=');
CREATE TABLE access_keys (
  hash TEXT PRIMARY KEY, id BLOB NOT NULL, merchant_id BLOB NOT NULL, customer_id BLOB NOT NULL,
  expires_at BIGINT, doc TEXT NOT NULL
);
INSERT INTO access_keys VALUES('c72101530621abec7acc70c6ff50b77e278e17aaf68316976367dee195ca5d34',X'01a2999fa34875d8a4e0d331ee0b0f48',X'01a2999fa346766ab28592cf587f9ee3',X'00000000000000000000000000000000',NULL,'{"id":"01a2999f-a348-75d8-a4e0-d331ee0b0f48","merchant":"01a2999f-a346-766a-b285-92cf587f9ee3","role":"secret","hash":"c72101530621abec7acc70c6ff50b77e278e17aaf68316976367dee195ca5d34","hint":"sk_test_…QIOW","created_at":"2026-12-21T17:21:45.800300744Z","expires_at":null}');
INSERT INTO access_keys VALUES('4ea9e35a254361e0e8b1d2ffa623a99d6791406c908f24958c0bd11161bbfde5',X'01a2999fa349714e8f2277e3f50d6f49',X'01a2999fa346766ab28592cf587f9ee3',X'00000000000000000000000000000000',NULL,'{"id":"01a2999f-a349-714e-8f22-77e3f50d6f49","merchant":"01a2999f-a346-766a-b285-92cf587f9ee3","role":"public","hash":"4ea9e35a254361e0e8b1d2ffa623a99d6791406c908f24958c0bd11161bbfde5","hint":"pk_test_…OpZ0","created_at":"2026-12-21T17:21:45.801813247Z","expires_at":null}');
INSERT INTO access_keys VALUES('e1bfbfb3d5aa5aaf541fb18c9224c6279f9d982c2e892aefd10112fa8889d63f',X'01a2999fa35072bf8b3b61b881e85111',X'00000000000000000000000000000000',X'00000000000000000000000000000000',NULL,'{"id":"01a2999f-a350-72bf-8b3b-61b881e85111","merchant":null,"role":{"service":{"sandboxes_only":false}},"hash":"e1bfbfb3d5aa5aaf541fb18c9224c6279f9d982c2e892aefd10112fa8889d63f","hint":"svc_…UHgy","created_at":"2026-12-21T17:21:45.808298692Z","expires_at":null}');
CREATE TABLE customers (
  merchant_id BLOB NOT NULL REFERENCES merchants, id BLOB NOT NULL, external_id TEXT NOT NULL, slug TEXT,
  billing_owner TEXT, search TEXT NOT NULL, event_sequence BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, external_id)
);
INSERT INTO customers VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb77b7036bc90d205a7b93dd3','acme',NULL,NULL,'acme acme ',11,'{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme","profile":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null,"tax_exempt":false,"metadata":{},"icon":null,"settings":null,"quarantined":false,"verified":false,"overrides":{"seats":null,"features":{},"limits":{},"credits":{}},"credit_policy":{"strategy":"prepaid","overage_cap":null,"recharge_enabled":false,"recharge_trigger":null,"recharge_credits":null},"slug":null,"billing_owner":null},"balances":[],"methods":[{"id":"01a2999f-c102-7201-8a5b-e709b5d75fa3","provider":"stripe","instrument":{"card":{"reference":"pm_A1MCRlRmYHoNmwwk3W5UsYAr","holder":"cus_9eCjO0v7BYaiUrP5dm0an98s","brand":"visa","last4":"4242","expires":[2034,12]}}}],"default_method":"01a2999f-c102-7201-8a5b-e709b5d75fa3","provider_ids":{"stripe":"cus_9eCjO0v7BYaiUrP5dm0an98s"},"packs":[],"trials":[],"requests":[],"event_sequence":11,"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z","last_activity_at":"2027-04-16T00:00:00Z"}');
CREATE TABLE subscriptions (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, family TEXT NOT NULL, capacity BIGINT NOT NULL, seats_used BIGINT NOT NULL,
  period_end BIGINT, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
  CHECK (seats_used BETWEEN 0 AND capacity)
);
INSERT INTO subscriptions VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfa896a8dbee',X'01a2999fb77b7036bc90d205a7b93dd3',1,'active','team',10,1,1809129600000,'{"id":"01a2999f-b798-7076-bca1-bfa896a8dbee","customer":{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme"},"family":"team","status":"active","terms":{"plan_id":"74294daf-e8b5-55b9-bbb1-f10aa41e352a","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"revision":1,"current":{"sequence":1,"period":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"cycle":{"anchor":"2027-04-01T00:00:00Z","index":0},"cover":{"invoiced":"01a2999f-c102-7201-8a5b-e70ad522f77d"},"tax":null,"creditable":{"minor":7000,"currency":"USD"},"returned":{"minor":0,"currency":"USD"},"invoices":["01a2999f-c102-7201-8a5b-e70ad522f77d"],"reminded":false,"usage":{}},"credited_periods":[],"discount":null,"unbilled":[],"seats_used":1,"capacity_override":null,"provider":"stripe","card":null,"pools":[],"monthly_revenue":7000,"cancellation":null,"ended_at":null,"metadata":{},"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z"}');
CREATE TABLE periods (
  merchant_id BLOB NOT NULL, subscription_id BLOB NOT NULL, sequence BIGINT NOT NULL,
  starts_at BIGINT NOT NULL, ends_at BIGINT NOT NULL, cover TEXT NOT NULL, invoice_id BLOB,
  PRIMARY KEY (merchant_id, subscription_id, sequence),
  FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions,
  CHECK (starts_at <= ends_at), CHECK ((cover = 'invoiced') = (invoice_id IS NOT NULL))
);
INSERT INTO periods VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfa896a8dbee',1,1806537600000,1809129600000,'invoiced',X'01a2999fc10272018a5be70ad522f77d');
CREATE TABLE seats (
  merchant_id BLOB NOT NULL, subscription_id BLOB NOT NULL, user_id TEXT NOT NULL, id BLOB NOT NULL,
  status TEXT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, subscription_id, user_id)
);
INSERT INTO seats VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfa896a8dbee','u1',X'01a2999fc12970f9be4edff2b53e171b','active','{"occupant":{"user":"u1","email":null,"name":null,"image":null,"role":"member","invited":false,"metadata":{}},"allocated_at":"2027-04-16T00:00:00Z","updated_at":"2027-04-16T00:00:00Z","removed_at":null,"order":"01a2999f-c129-70f9-be4e-dff2b53e171b"}');
CREATE TABLE changes (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id BLOB NOT NULL, invoice_id BLOB, currency TEXT NOT NULL,
  total BIGINT NOT NULL, balance_used BIGINT NOT NULL, due_now BIGINT NOT NULL, carried BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions
);
INSERT INTO changes VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfa94794e950',X'01a2999fb77b7036bc90d205a7b93dd3',0,'applied',X'01a2999fb7987076bca1bfa896a8dbee',X'01a2999fc10272018a5be70ad522f77d','USD',7000,0,7000,0,'{"id":"01a2999f-b798-7076-bca1-bfa94794e950","customer":{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme"},"subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","state":"applied","quote":{"terms":{"plan_id":"74294daf-e8b5-55b9-bbb1-f10aa41e352a","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"effect":"start","direction":"upgrade","effective_at":"2027-04-01T00:00:00Z","share":null,"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":7000,"currency":"USD"},"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":7000,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":7000,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":0},"from":null,"collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":"01a2999f-c102-7201-8a5b-e70ad522f77d","payment":"01a2999f-b798-7076-bca1-bfaad04248fd","created_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z"}');
INSERT INTO changes VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc14d7060b1e7247d4e5cbd79',X'01a2999fb77b7036bc90d205a7b93dd3',1,'awaiting_payment',X'01a2999fb7987076bca1bfa896a8dbee',NULL,'USD',1750,0,1750,0,'{"id":"01a2999f-c14d-7060-b1e7-247d4e5cbd79","customer":{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme"},"subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","state":"awaiting_payment","quote":{"terms":{"plan_id":"74294daf-e8b5-55b9-bbb1-f10aa41e352a","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":15},"effect":"amend","direction":"upgrade","effective_at":"2027-04-16T00:00:00Z","share":{"remaining":15,"total":30,"basis":"day"},"lines":[{"kind":"charge","description":"Prorated charge for 5 additional seats","calculation":"5 seats × $7.00/seat × 15/30 days","amount":{"minor":1750,"currency":"USD"},"tax":null,"period":{"start":"2027-04-16T00:00:00Z","end":"2027-05-01T00:00:00Z"}}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":1750,"currency":"USD"},"net":{"minor":1750,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":1750,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":10500,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":10500,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":1},"from":"Team, 10 seats","collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":null,"payment":"01a2999f-c14d-7060-b1e7-247e97b222ca","created_at":"2027-04-16T00:00:00Z","closed_at":null}');
CREATE TABLE counters (
  merchant_id BLOB NOT NULL, series TEXT NOT NULL, last BIGINT NOT NULL, PRIMARY KEY (merchant_id, series)
);
INSERT INTO counters VALUES(X'01a2999fa346766ab28592cf587f9ee3','invoice',1);
CREATE TABLE invoices (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id BLOB NOT NULL, sequence BIGINT NOT NULL, currency TEXT NOT NULL,
  total BIGINT NOT NULL, tax BIGINT NOT NULL, paid BIGINT NOT NULL, outstanding BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, sequence),
  FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions,
  CHECK (sequence > 0 AND paid >= 0 AND outstanding >= 0)
);
INSERT INTO invoices VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70ad522f77d',X'01a2999fb77b7036bc90d205a7b93dd3',0,'paid',X'01a2999fb7987076bca1bfa896a8dbee',1,'USD',7000,0,7000,0,'{"id":"01a2999f-c102-7201-8a5b-e70ad522f77d","sequence":1,"customer":{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme"},"subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","change":"01a2999f-b798-7076-bca1-bfa94794e950","kind":"subscription","status":"paid","plan_name":"Team","seller":{"name":"Example Software","email":null,"address":null,"country":null,"tax_id":null},"buyer":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null},"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"totals":{"subtotal":{"minor":7000,"currency":"USD"},"taxes":[],"tax":{"minor":0,"currency":"USD"},"total":{"minor":7000,"currency":"USD"}},"covers":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"issued_at":"2027-04-01T00:00:00Z","year":2027,"due_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z","balance_applied":{"minor":0,"currency":"USD"},"paid":{"minor":7000,"currency":"USD"},"credited":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"provider":"stripe","pack":null,"returns":null,"corrections":{"total":0,"tax":[],"lines":[],"offset":0},"noted_to_balance":{"minor":0,"currency":"USD"},"chase":{"overdue":false,"next_step":null,"barred_card":null}}');
CREATE TABLE credit_notes (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, invoice_id BLOB NOT NULL,
  sequence BIGINT NOT NULL, total BIGINT NOT NULL CHECK (total > 0), doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, sequence), FOREIGN KEY (merchant_id, invoice_id) REFERENCES invoices
);
CREATE TABLE payments (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id BLOB, invoice_id BLOB, currency TEXT NOT NULL, amount BIGINT NOT NULL,
  on_invoice BIGINT NOT NULL, on_balance BIGINT NOT NULL, refunded BIGINT NOT NULL, reserved BIGINT NOT NULL,
  needs_attention BOOLEAN NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
  CHECK (on_invoice + on_balance = CASE status WHEN 'succeeded' THEN amount ELSE 0 END), CHECK (refunded BETWEEN 0 AND amount)
);
INSERT INTO payments VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfaad04248fd',X'01a2999fb77b7036bc90d205a7b93dd3',0,'succeeded',X'01a2999fb7987076bca1bfa896a8dbee',X'01a2999fc10272018a5be70ad522f77d','USD',7000,7000,0,0,0,0,'{"id":"01a2999f-b798-7076-bca1-bfaad04248fd","customer":{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme"},"subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","purpose":{"change":"01a2999f-b798-7076-bca1-bfa94794e950"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:21:51.000196206Z"}},"amount":{"minor":7000,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Team, 10 seats","tag":"subscription","payer":{"name":"Acme","email":null,"provider_id":null},"state":{"succeeded":{"amount":{"minor":7000,"currency":"USD"},"transaction":"pi_8G70eO5QIEKZI8SXFCUPRy2c","invoice":"01a2999f-c102-7201-8a5b-e70ad522f77d","on_invoice":{"minor":7000,"currency":"USD"},"on_balance":{"minor":0,"currency":"USD"},"at":"2027-04-01T00:00:00Z"}},"reference":"cs_test_Yx2Lo8PcTCORiQfYJrTEiSgX","abandoned":false,"next_check":null,"refunds":[],"dispute":null,"review":null,"created_at":"2027-04-01T00:00:00Z","started_at":"2026-12-21T17:21:51.000196206Z"}');
INSERT INTO payments VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc14d7060b1e7247e97b222ca',X'01a2999fb77b7036bc90d205a7b93dd3',1,'open',X'01a2999fb7987076bca1bfa896a8dbee',NULL,'USD',1750,0,0,0,0,0,'{"id":"01a2999f-c14d-7060-b1e7-247e97b222ca","customer":{"id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","external_id":"acme"},"subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","purpose":{"change":"01a2999f-c14d-7060-b1e7-247d4e5cbd79"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:21:53.485516793Z"}},"amount":{"minor":1750,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Prorated charge for 5 additional seats","tag":"seat_proration","payer":{"name":"Acme","email":null,"provider_id":"cus_9eCjO0v7BYaiUrP5dm0an98s"},"state":{"open":{"url":"http://127.0.0.1:4100/c/pay/cs_test_uU5WT6mxjnkAD8z9XlETIn9J","form":[]}},"reference":"cs_test_uU5WT6mxjnkAD8z9XlETIn9J","abandoned":false,"next_check":"2026-12-21T17:21:58.505915673Z","refunds":[],"dispute":null,"review":null,"created_at":"2027-04-16T00:00:00Z","started_at":"2026-12-21T17:21:53.485516793Z"}');
CREATE TABLE ledger_entries (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, position BIGINT NOT NULL, customer_id BLOB NOT NULL,
  kind TEXT NOT NULL, reference BLOB NOT NULL, at BIGINT NOT NULL, account TEXT NOT NULL,
  currency TEXT NOT NULL, amount BIGINT NOT NULL CHECK (amount <> 0),
  PRIMARY KEY (merchant_id, id, position)
);
INSERT INTO ledger_entries VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70b931a0ceb',0,X'01a2999fb77b7036bc90d205a7b93dd3','invoice_issued',X'01a2999fc10272018a5be70ad522f77d',1806537600000,'receivable','USD',7000);
INSERT INTO ledger_entries VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70b931a0ceb',1,X'01a2999fb77b7036bc90d205a7b93dd3','invoice_issued',X'01a2999fc10272018a5be70ad522f77d',1806537600000,'revenue','USD',-7000);
INSERT INTO ledger_entries VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70cddecd8b9',0,X'01a2999fb77b7036bc90d205a7b93dd3','payment_received',X'01a2999fb7987076bca1bfaad04248fd',1806537600000,'cash:stripe','USD',7000);
INSERT INTO ledger_entries VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70cddecd8b9',1,X'01a2999fb77b7036bc90d205a7b93dd3','payment_received',X'01a2999fb7987076bca1bfaad04248fd',1806537600000,'receivable','USD',-7000);
CREATE TABLE revenue_moves (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, at BIGINT NOT NULL, currency TEXT NOT NULL, amount BIGINT NOT NULL,
  PRIMARY KEY (merchant_id, id)
);
INSERT INTO revenue_moves VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be7136716f274',1806537600000,'USD',7000);
CREATE TABLE credit_entries (
  merchant_id BLOB NOT NULL, customer_id BLOB NOT NULL, id BLOB NOT NULL, amount BIGINT NOT NULL,
  idempotency_key TEXT, doc TEXT NOT NULL, PRIMARY KEY (merchant_id, customer_id, id)
);
CREATE TABLE events (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, sequence BIGINT NOT NULL,
  kind TEXT NOT NULL, subject BLOB NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, customer_id, sequence)
);
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb77b7036bc90d20654e9d0c3',X'01a2999fb77b7036bc90d205a7b93dd3',1,'customer.created',X'01a2999fb77b7036bc90d205a7b93dd3','{"id":"01a2999f-b77b-7036-bc90-d20654e9d0c3","type":"customer.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":1,"subject":"01a2999f-b77b-7036-bc90-d205a7b93dd3","data":{"external_id":"acme","id":"01a2999f-b77b-7036-bc90-d205a7b93dd3","name":"Acme"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfab949c0d30',X'01a2999fb77b7036bc90d205a7b93dd3',2,'subscription.created',X'01a2999fb7987076bca1bfa896a8dbee','{"id":"01a2999f-b798-7076-bca1-bfab949c0d30","type":"subscription.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":2,"subject":"01a2999f-b798-7076-bca1-bfa896a8dbee","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a2999f-b798-7076-bca1-bfa896a8dbee","interval":"month","period_end":null,"period_start":null,"plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimZ-jRnZqsoWSz1h_nuMBopmft5hwdryhv6iWqNvuFnohWPW0ts4dfgJt9ktJQg","seats":10,"seats_used":0,"status":"incomplete"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb7987076bca1bfacf58329aa',X'01a2999fb77b7036bc90d205a7b93dd3',3,'change.awaiting_payment',X'01a2999fb7987076bca1bfa94794e950','{"id":"01a2999f-b798-7076-bca1-bfacf58329aa","type":"change.awaiting_payment","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":3,"subject":"01a2999f-b798-7076-bca1-bfa94794e950","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a2999f-b798-7076-bca1-bfa94794e950","interval":"month","invoice":null,"plan":"team","seats":10,"status":"awaiting_payment","subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70d4f2774d0',X'01a2999fb77b7036bc90d205a7b93dd3',4,'payment_method.added',X'01a2999fc10272018a5be709b5d75fa3','{"id":"01a2999f-c102-7201-8a5b-e70d4f2774d0","type":"payment_method.added","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":4,"subject":"01a2999f-c102-7201-8a5b-e709b5d75fa3","data":{"id":"01a2999f-c102-7201-8a5b-e709b5d75fa3","provider":"stripe"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70e04c25a3c',X'01a2999fb77b7036bc90d205a7b93dd3',5,'payment.succeeded',X'01a2999fb7987076bca1bfaad04248fd','{"id":"01a2999f-c102-7201-8a5b-e70e04c25a3c","type":"payment.succeeded","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":5,"subject":"01a2999f-b798-7076-bca1-bfaad04248fd","data":{"amount":"70.00","currency":"USD","dispute":null,"failure":null,"id":"01a2999f-b798-7076-bca1-bfaad04248fd","invoice":"01a2999f-c102-7201-8a5b-e70ad522f77d","on_balance":"0.00","provider":"stripe","review":null,"status":"succeeded","subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be70fbd177503',X'01a2999fb77b7036bc90d205a7b93dd3',6,'invoice.issued',X'01a2999fc10272018a5be70ad522f77d','{"id":"01a2999f-c102-7201-8a5b-e70fbd177503","type":"invoice.issued","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":6,"subject":"01a2999f-c102-7201-8a5b-e70ad522f77d","data":{"amount_due":"0.00","currency":"USD","id":"01a2999f-c102-7201-8a5b-e70ad522f77d","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimZ-jRnZqsoWSz1h_nuMBopmfwQJyAYpb5wrVIvd9dlB7bT49W2xkEA-MnOnVfg","status":"paid","subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","total":"70.00"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be7104bf6a1dd',X'01a2999fb77b7036bc90d205a7b93dd3',7,'invoice.paid',X'01a2999fc10272018a5be70ad522f77d','{"id":"01a2999f-c102-7201-8a5b-e7104bf6a1dd","type":"invoice.paid","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":7,"subject":"01a2999f-c102-7201-8a5b-e70ad522f77d","data":{"amount_due":"0.00","currency":"USD","id":"01a2999f-c102-7201-8a5b-e70ad522f77d","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimZ-jRnZqsoWSz1h_nuMBopmfwQJyAYpb5wrVIvd9dlB7bT49W2xkEA-MnOnVfg","status":"paid","subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","total":"70.00"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be7112207c475',X'01a2999fb77b7036bc90d205a7b93dd3',8,'change.applied',X'01a2999fb7987076bca1bfa94794e950','{"id":"01a2999f-c102-7201-8a5b-e7112207c475","type":"change.applied","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":8,"subject":"01a2999f-b798-7076-bca1-bfa94794e950","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a2999f-b798-7076-bca1-bfa94794e950","interval":"month","invoice":"01a2999f-c102-7201-8a5b-e70ad522f77d","plan":"team","seats":10,"status":"applied","subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc10272018a5be712cefebf26',X'01a2999fb77b7036bc90d205a7b93dd3',9,'subscription.updated',X'01a2999fb7987076bca1bfa896a8dbee','{"id":"01a2999f-c102-7201-8a5b-e712cefebf26","type":"subscription.updated","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":9,"subject":"01a2999f-b798-7076-bca1-bfa896a8dbee","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a2999f-b798-7076-bca1-bfa896a8dbee","interval":"month","period_end":"2027-05-01T00:00:00Z","period_start":"2027-04-01T00:00:00Z","plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimZ-jRnZqsoWSz1h_nuMBopmft5hwdryhv6iWqNvuFnohWPW0ts4dfgJt9ktJQg","seats":10,"seats_used":0,"status":"active"}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc12970f9be4edff3fbed6b39',X'01a2999fb77b7036bc90d205a7b93dd3',10,'seats.allocated',X'01a2999fb7987076bca1bfa896a8dbee','{"id":"01a2999f-c129-70f9-be4e-dff3fbed6b39","type":"seats.allocated","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":10,"subject":"01a2999f-b798-7076-bca1-bfa896a8dbee","data":{"seats":10,"seats_used":1,"subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee","users":["u1"]}}');
INSERT INTO events VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fc14d7060b1e7247fff5f6fef',X'01a2999fb77b7036bc90d205a7b93dd3',11,'change.awaiting_payment',X'01a2999fc14d7060b1e7247d4e5cbd79','{"id":"01a2999f-c14d-7060-b1e7-247fff5f6fef","type":"change.awaiting_payment","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":11,"subject":"01a2999f-c14d-7060-b1e7-247d4e5cbd79","data":{"currency":"USD","due_now":"17.50","failure":null,"id":"01a2999f-c14d-7060-b1e7-247d4e5cbd79","interval":"month","invoice":null,"plan":"team","seats":15,"status":"awaiting_payment","subscription":"01a2999f-b798-7076-bca1-bfa896a8dbee"}}');
CREATE TABLE deliveries (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, status TEXT NOT NULL,
  queue TEXT NOT NULL, sequence BIGINT NOT NULL, event_id BLOB NOT NULL, next_at BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id)
);
CREATE TABLE jobs (
  merchant_id BLOB NOT NULL, customer_id BLOB NOT NULL, kind TEXT NOT NULL, due_at BIGINT NOT NULL,
  on_sandbox_clock BOOLEAN NOT NULL, leased_until BIGINT NOT NULL DEFAULT 0, failures BIGINT NOT NULL DEFAULT 0,
  parked BOOLEAN NOT NULL DEFAULT FALSE, error TEXT,
  PRIMARY KEY (merchant_id, customer_id, kind)
);
INSERT INTO jobs VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb77b7036bc90d205a7b93dd3','billing',1809129600000,1,0,0,0,NULL);
INSERT INTO jobs VALUES(X'01a2999fa346766ab28592cf587f9ee3',X'01a2999fb77b7036bc90d205a7b93dd3','reconcile',1797873718505,0,0,0,0,NULL);
CREATE TABLE idempotency_keys (
  merchant_id BLOB NOT NULL, digest TEXT NOT NULL, fingerprint TEXT NOT NULL, leased_until BIGINT NOT NULL, reply TEXT,
  PRIMARY KEY (merchant_id, digest)
);
CREATE INDEX access_keys_of_customer ON access_keys (merchant_id, customer_id);
CREATE UNIQUE INDEX access_keys_by_id ON access_keys (merchant_id, id);
CREATE UNIQUE INDEX customers_by_slug ON customers (merchant_id, slug) WHERE slug IS NOT NULL;
CREATE INDEX customers_by_owner ON customers (merchant_id, billing_owner) WHERE billing_owner IS NOT NULL;
CREATE INDEX subscriptions_of_customer ON subscriptions (merchant_id, customer_id, id);
CREATE INDEX unusual_subscriptions ON subscriptions (merchant_id, status, id) WHERE status <> 'active';
CREATE UNIQUE INDEX one_live_subscription_a_family ON subscriptions (merchant_id, customer_id, family) WHERE is_open;
CREATE INDEX seats_in_order ON seats (merchant_id, subscription_id, id);
CREATE INDEX changes_of_customer ON changes (merchant_id, customer_id, id);
CREATE INDEX unusual_changes ON changes (merchant_id, status, id) WHERE status <> 'applied';
CREATE UNIQUE INDEX one_pending_and_one_scheduled_change ON changes (merchant_id, customer_id, subscription_id, status) WHERE is_open;
CREATE INDEX invoices_of_customer ON invoices (merchant_id, customer_id, id);
CREATE INDEX unusual_invoices ON invoices (merchant_id, status, id) WHERE status <> 'paid';
CREATE INDEX open_invoices ON invoices (merchant_id, customer_id) WHERE is_open;
CREATE INDEX credit_notes_of_customer ON credit_notes (merchant_id, customer_id, id);
CREATE INDEX payments_of_customer ON payments (merchant_id, customer_id, id);
CREATE INDEX unusual_payments ON payments (merchant_id, status, id) WHERE status <> 'succeeded';
CREATE INDEX open_payments ON payments (merchant_id, customer_id) WHERE is_open;
CREATE INDEX payments_needing_attention ON payments (merchant_id, id) WHERE needs_attention;
CREATE INDEX ledger_of_customer ON ledger_entries (merchant_id, customer_id, id) WHERE position = 0;
CREATE UNIQUE INDEX booked_once ON ledger_entries (merchant_id, reference, kind)
  WHERE position = 0 AND kind IN ('payment_received', 'refund_paid');
CREATE UNIQUE INDEX credit_keys_used_once ON credit_entries (merchant_id, customer_id, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX unusual_deliveries ON deliveries (merchant_id, status, id) WHERE status <> 'delivered';
CREATE INDEX due_deliveries ON deliveries (next_at) WHERE status = 'pending';
CREATE INDEX delivery_queues ON deliveries (merchant_id, customer_id, queue, sequence) WHERE status = 'pending';
CREATE INDEX due_jobs ON jobs (due_at) WHERE NOT on_sandbox_clock AND NOT parked;
CREATE INDEX parked_jobs ON jobs (merchant_id) WHERE parked;
CREATE INDEX due_sandbox_jobs ON jobs (merchant_id, due_at) WHERE on_sandbox_clock AND NOT parked;
CREATE TRIGGER ledger_entries_no_UPDATE BEFORE UPDATE ON ledger_entries BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;
CREATE TRIGGER credit_notes_no_UPDATE BEFORE UPDATE ON credit_notes BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;
CREATE TRIGGER credit_entries_no_UPDATE BEFORE UPDATE ON credit_entries BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;
CREATE TRIGGER ledger_entries_no_DELETE BEFORE DELETE ON ledger_entries BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;
CREATE TRIGGER credit_notes_no_DELETE BEFORE DELETE ON credit_notes BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;
CREATE TRIGGER credit_entries_no_DELETE BEFORE DELETE ON credit_entries BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;
COMMIT;
