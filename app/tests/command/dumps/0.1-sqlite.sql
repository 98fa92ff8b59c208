-- A sandbox as release 0.1 stored it. Never edit this file. Its keys protect nothing real.
-- encryption key: qUZWsJ++WZC7I/STy1y3NEoRSGSYI6RZgs2nLnikLp0=
-- secret key: sk_test_hnTNLDA6uj0yiRT0meJeYSvZZp2ZpfjH
-- pay link: /pay/AQGimbWX3nfToc_d6egti5gBopm1sbN0O5njP140WtIMzyefEfwjefHBTc3Jb_ozcA
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE IF NOT EXISTS "seaql_migrations" ( "version" varchar NOT NULL PRIMARY KEY, "applied_at" integer NOT NULL );
INSERT INTO seaql_migrations VALUES('m0001_first_schema',1797875144);
CREATE TABLE merchants (
  id BLOB PRIMARY KEY, revision BIGINT NOT NULL, clock BIGINT, doc TEXT NOT NULL, secrets TEXT NOT NULL
);
INSERT INTO merchants VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',5,1807833600000,'{"id":"01a299b5-97de-77d3-a1cf-dde9e82d8b98","revision":5,"name":"Example Software","mode":"test","preferences":{"success_url":"https://app.example/billing","cancel_url":null,"default_provider":null,"public_key_access":"plans","seller":{"name":null,"email":null,"address":null,"country":null,"tax_id":null}},"catalog":{"revision":2,"billing":{"proration":"day","timezone":"UTC","grace_days":14,"retry_days":[1,3,5,7]},"plans":[{"id":"8fb6e298-e56b-5624-b8f0-129342976417","key":"starter","name":"Starter","family":"team","rank":1,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"1.00"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"150.00"}],"archived":false,"created_at":"2026-12-21T17:45:44Z","updated_at":"2026-12-21T17:45:44Z"},{"id":"93a29af4-9bfa-5c9b-b7f6-4cde703510ad","key":"team","name":"Team","family":"team","rank":2,"included_seats":0,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},{"version":2,"currency":"USD","interval":"year","base":"0","per_seat":"70.00"},{"version":2,"currency":"JPY","interval":"month","base":"0","per_seat":"1000"},{"version":2,"currency":"NPR","interval":"month","base":"0","per_seat":"900.00"}],"archived":false,"created_at":"2026-12-21T17:45:44Z","updated_at":"2026-12-21T17:45:44Z"},{"id":"83d7039c-351c-5ed0-bfd5-7820bb7eda47","key":"business","name":"Business","family":"team","rank":3,"included_seats":10,"min_seats":1,"max_seats":null,"trial_days":0,"switch_timing":null,"switch_credit":"pro_rata","features":["projects","audit_log","sso"],"limits":{},"credit_pools":[],"prices":[{"version":2,"currency":"USD","interval":"month","base":"150.00","per_seat":"12.00"}],"archived":false,"created_at":"2026-12-21T17:45:44Z","updated_at":"2026-12-21T17:45:44Z"}],"coupons":[],"tax_rates":[{"country":"NP","name":"VAT","percent":"13"}],"credit_packs":[]},"created_at":"2026-12-21T17:45:44Z"}','Pr9THjQmh0adVo9lhaSz/DYc0Za6h+dtT3aBJcFDMtRMiYCMmvTgdt+BjbhAkX3QVlpxyIUonnyXZG/iMUrIDNBRu0eDEGWlIkI1hKX9QcB/u8hbaLmy00Oqq50Ntye5duoKWooH/LbrNsnYKg+/R2cRsq+w/jNhCwPITrHWGcBdPycM+AV/v5sPISY4sFyNsj/N2FPjQAFL9Qa1Ov/FEYOAjB7adROIYADaG/5M3D7z7TajTdkuqWFT+tE/kfD+XG2A0KgMju2ueKh67h84TuiqTuLpCj5W/f097pxl/XEw0O0=');
CREATE TABLE access_keys (
  hash TEXT PRIMARY KEY, id BLOB NOT NULL, merchant_id BLOB NOT NULL, customer_id BLOB NOT NULL,
  expires_at BIGINT, doc TEXT NOT NULL
);
INSERT INTO access_keys VALUES('d27313ea4d74e743e7baa539eaabfec8ee76af8fb01e9c21e82590935bcbf4b4',X'01a299b597df750992e2f3af056e3d2f',X'01a299b597de77d3a1cfdde9e82d8b98',X'00000000000000000000000000000000',NULL,'{"id":"01a299b5-97df-7509-92e2-f3af056e3d2f","merchant":"01a299b5-97de-77d3-a1cf-dde9e82d8b98","role":"secret","hash":"d27313ea4d74e743e7baa539eaabfec8ee76af8fb01e9c21e82590935bcbf4b4","hint":"sk_test_…pfjH","created_at":"2026-12-21T17:45:44.671451133Z","expires_at":null}');
INSERT INTO access_keys VALUES('fc3df9f6a816c8e60e361bcae8c38f553a8e2cde6a043b23eb4a174cbdd48dcf',X'01a299b597e077099ed09d0e924b678c',X'01a299b597de77d3a1cfdde9e82d8b98',X'00000000000000000000000000000000',NULL,'{"id":"01a299b5-97e0-7709-9ed0-9d0e924b678c","merchant":"01a299b5-97de-77d3-a1cf-dde9e82d8b98","role":"public","hash":"fc3df9f6a816c8e60e361bcae8c38f553a8e2cde6a043b23eb4a174cbdd48dcf","hint":"pk_test_…JUOJ","created_at":"2026-12-21T17:45:44.672171963Z","expires_at":null}');
INSERT INTO access_keys VALUES('d975367ff087ced29011d2fdcaee14c284d19722043acb3298b849047049b0f5',X'01a299b597e2711e88522f6b3a123c1c',X'00000000000000000000000000000000',X'00000000000000000000000000000000',NULL,'{"id":"01a299b5-97e2-711e-8852-2f6b3a123c1c","merchant":null,"role":{"service":{"sandboxes_only":false}},"hash":"d975367ff087ced29011d2fdcaee14c284d19722043acb3298b849047049b0f5","hint":"svc_…MaZh","created_at":"2026-12-21T17:45:44.674799403Z","expires_at":null}');
CREATE TABLE customers (
  merchant_id BLOB NOT NULL REFERENCES merchants, id BLOB NOT NULL, external_id TEXT NOT NULL, slug TEXT,
  billing_owner TEXT, search TEXT NOT NULL, event_sequence BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, external_id)
);
INSERT INTO customers VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a84f773f8fa7f556f4ce1125','acme',NULL,NULL,'acme acme ',11,'{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme","profile":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null,"tax_exempt":false,"metadata":{},"icon":null,"settings":null,"quarantined":false,"verified":false,"overrides":{"seats":null,"features":{},"limits":{},"credits":{}},"credit_policy":{"strategy":"prepaid","overage_cap":null,"recharge_enabled":false,"recharge_trigger":null,"recharge_credits":null},"slug":null,"billing_owner":null},"balances":[],"methods":[{"id":"01a299b5-b1b3-743b-99e3-3f5d08f9df96","provider":"stripe","instrument":{"card":{"reference":"pm_HUdcu9lIaMYGnWdOhGtjMnkH","holder":"cus_w5QE313RVYDhIJEO5a8m90kf","brand":"visa","last4":"4242","expires":[2034,12]}}}],"default_method":"01a299b5-b1b3-743b-99e3-3f5d08f9df96","provider_ids":{"stripe":"cus_w5QE313RVYDhIJEO5a8m90kf"},"packs":[],"trials":[],"requests":[],"event_sequence":11,"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z","last_activity_at":"2027-04-16T00:00:00Z"}');
CREATE TABLE subscriptions (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, family TEXT NOT NULL, capacity BIGINT NOT NULL, seats_used BIGINT NOT NULL,
  period_end BIGINT, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, customer_id) REFERENCES customers,
  CHECK (seats_used BETWEEN 0 AND capacity)
);
INSERT INTO subscriptions VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669b73329ceac',X'01a299b5a84f773f8fa7f556f4ce1125',1,'active','team',10,1,1809129600000,'{"id":"01a299b5-a863-7680-9cf6-69b73329ceac","customer":{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme"},"family":"team","status":"active","terms":{"plan_id":"93a29af4-9bfa-5c9b-b7f6-4cde703510ad","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"revision":1,"current":{"sequence":1,"period":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"cycle":{"anchor":"2027-04-01T00:00:00Z","index":0},"cover":{"invoiced":"01a299b5-b1b3-743b-99e3-3f5e345ad20c"},"tax":null,"creditable":{"minor":7000,"currency":"USD"},"returned":{"minor":0,"currency":"USD"},"invoices":["01a299b5-b1b3-743b-99e3-3f5e345ad20c"],"reminded":false,"usage":{}},"credited_periods":[],"discount":null,"unbilled":[],"seats_used":1,"capacity_override":null,"provider":"stripe","card":null,"pools":[],"monthly_revenue":7000,"cancellation":null,"ended_at":null,"metadata":{},"created_at":"2027-04-01T00:00:00Z","updated_at":"2027-04-01T00:00:00Z"}');
CREATE TABLE periods (
  merchant_id BLOB NOT NULL, subscription_id BLOB NOT NULL, sequence BIGINT NOT NULL,
  starts_at BIGINT NOT NULL, ends_at BIGINT NOT NULL, cover TEXT NOT NULL, invoice_id BLOB,
  PRIMARY KEY (merchant_id, subscription_id, sequence),
  FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions,
  CHECK (starts_at <= ends_at), CHECK ((cover = 'invoiced') = (invoice_id IS NOT NULL))
);
INSERT INTO periods VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669b73329ceac',1,1806537600000,1809129600000,'invoiced',X'01a299b5b1b3743b99e33f5e345ad20c');
CREATE TABLE seats (
  merchant_id BLOB NOT NULL, subscription_id BLOB NOT NULL, user_id TEXT NOT NULL, id BLOB NOT NULL,
  status TEXT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, subscription_id, user_id)
);
INSERT INTO seats VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669b73329ceac','u1',X'01a299b5b1c677888f27c8dfd955f977','active','{"occupant":{"user":"u1","email":null,"name":null,"image":null,"role":"member","invited":false,"metadata":{}},"allocated_at":"2027-04-16T00:00:00Z","updated_at":"2027-04-16T00:00:00Z","removed_at":null,"order":"01a299b5-b1c6-7788-8f27-c8dfd955f977"}');
CREATE TABLE changes (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id BLOB NOT NULL, invoice_id BLOB, currency TEXT NOT NULL,
  total BIGINT NOT NULL, balance_used BIGINT NOT NULL, due_now BIGINT NOT NULL, carried BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions
);
INSERT INTO changes VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669b844f8ded3',X'01a299b5a84f773f8fa7f556f4ce1125',0,'applied',X'01a299b5a86376809cf669b73329ceac',X'01a299b5b1b3743b99e33f5e345ad20c','USD',7000,0,7000,0,'{"id":"01a299b5-a863-7680-9cf6-69b844f8ded3","customer":{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme"},"subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","state":"applied","quote":{"terms":{"plan_id":"93a29af4-9bfa-5c9b-b7f6-4cde703510ad","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":10},"effect":"start","direction":"upgrade","effective_at":"2027-04-01T00:00:00Z","share":null,"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":7000,"currency":"USD"},"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":7000,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":7000,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":7000,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":0},"from":null,"collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","payment":"01a299b5-a863-7680-9cf6-69b93b8df471","created_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z"}');
INSERT INTO changes VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1dd75a8bb800bd4308c37be',X'01a299b5a84f773f8fa7f556f4ce1125',1,'awaiting_payment',X'01a299b5a86376809cf669b73329ceac',NULL,'USD',1750,0,1750,0,'{"id":"01a299b5-b1dd-75a8-bb80-0bd4308c37be","customer":{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme"},"subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","state":"awaiting_payment","quote":{"terms":{"plan_id":"93a29af4-9bfa-5c9b-b7f6-4cde703510ad","plan":"team","plan_name":"Team","included_seats":0,"price":{"version":2,"currency":"USD","interval":"month","base":"0","per_seat":"7.00"},"seats":15},"effect":"amend","direction":"upgrade","effective_at":"2027-04-16T00:00:00Z","share":{"remaining":15,"total":30,"basis":"day"},"lines":[{"kind":"charge","description":"Prorated charge for 5 additional seats","calculation":"5 seats × $7.00/seat × 15/30 days","amount":{"minor":1750,"currency":"USD"},"tax":null,"period":{"start":"2027-04-16T00:00:00Z","end":"2027-05-01T00:00:00Z"}}],"credit":{"minor":0,"currency":"USD"},"charge":{"minor":1750,"currency":"USD"},"net":{"minor":1750,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"settlement":{"balance_used":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"due_now":{"minor":1750,"currency":"USD"},"to_balance":{"minor":0,"currency":"USD"}},"recurring":{"net":{"minor":10500,"currency":"USD"},"tax":{"minor":0,"currency":"USD"},"gross":{"minor":10500,"currency":"USD"}},"warnings":[],"discount":null,"tax_rate":null,"revision":1},"from":"Team, 10 seats","collection":"checkout","provider":"stripe","returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"invoice":null,"payment":"01a299b5-b1dd-75a8-bb80-0bd59898fa48","created_at":"2027-04-16T00:00:00Z","closed_at":null}');
CREATE TABLE counters (
  merchant_id BLOB NOT NULL, series TEXT NOT NULL, last BIGINT NOT NULL, PRIMARY KEY (merchant_id, series)
);
INSERT INTO counters VALUES(X'01a299b597de77d3a1cfdde9e82d8b98','invoice',1);
CREATE TABLE invoices (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, is_open BOOLEAN NOT NULL,
  status TEXT NOT NULL, subscription_id BLOB NOT NULL, sequence BIGINT NOT NULL, currency TEXT NOT NULL,
  total BIGINT NOT NULL, tax BIGINT NOT NULL, paid BIGINT NOT NULL, outstanding BIGINT NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, sequence),
  FOREIGN KEY (merchant_id, subscription_id) REFERENCES subscriptions,
  CHECK (sequence > 0 AND paid >= 0 AND outstanding >= 0)
);
INSERT INTO invoices VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f5e345ad20c',X'01a299b5a84f773f8fa7f556f4ce1125',0,'paid',X'01a299b5a86376809cf669b73329ceac',1,'USD',7000,0,7000,0,'{"id":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","sequence":1,"customer":{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme"},"subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","change":"01a299b5-a863-7680-9cf6-69b844f8ded3","kind":"subscription","status":"paid","plan_name":"Team","seller":{"name":"Example Software","email":null,"address":null,"country":null,"tax_id":null},"buyer":{"name":"Acme","email":null,"address":null,"country":null,"tax_id":null},"lines":[{"kind":"charge","description":"Team, 10 seats (monthly)","calculation":"10 seats × $7.00/seat","amount":{"minor":7000,"currency":"USD"},"tax":null,"period":null}],"totals":{"subtotal":{"minor":7000,"currency":"USD"},"taxes":[],"tax":{"minor":0,"currency":"USD"},"total":{"minor":7000,"currency":"USD"}},"covers":{"start":"2027-04-01T00:00:00Z","end":"2027-05-01T00:00:00Z"},"issued_at":"2027-04-01T00:00:00Z","year":2027,"due_at":"2027-04-01T00:00:00Z","closed_at":"2027-04-01T00:00:00Z","balance_applied":{"minor":0,"currency":"USD"},"paid":{"minor":7000,"currency":"USD"},"credited":{"minor":0,"currency":"USD"},"carried":{"minor":0,"currency":"USD"},"provider":"stripe","pack":null,"returns":null,"corrections":{"total":0,"tax":[],"lines":[],"offset":0},"noted_to_balance":{"minor":0,"currency":"USD"},"chase":{"overdue":false,"next_step":null,"barred_card":null}}');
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
INSERT INTO payments VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669b93b8df471',X'01a299b5a84f773f8fa7f556f4ce1125',0,'succeeded',X'01a299b5a86376809cf669b73329ceac',X'01a299b5b1b3743b99e33f5e345ad20c','USD',7000,7000,0,0,0,0,'{"id":"01a299b5-a863-7680-9cf6-69b93b8df471","customer":{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme"},"subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","purpose":{"change":"01a299b5-a863-7680-9cf6-69b844f8ded3"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:45:48.899024947Z"}},"amount":{"minor":7000,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Team, 10 seats","tag":"subscription","payer":{"name":"Acme","email":null,"provider_id":null},"state":{"succeeded":{"amount":{"minor":7000,"currency":"USD"},"transaction":"pi_mL0quUa0ci0PkYCH4aG3JWHr","invoice":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","on_invoice":{"minor":7000,"currency":"USD"},"on_balance":{"minor":0,"currency":"USD"},"at":"2027-04-01T00:00:00Z"}},"reference":"cs_test_MU4TlNUmkMTeAQdW7GmQ7AAV","abandoned":false,"next_check":null,"refunds":[],"dispute":null,"review":null,"created_at":"2027-04-01T00:00:00Z","started_at":"2026-12-21T17:45:48.899024947Z"}');
INSERT INTO payments VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1dd75a8bb800bd59898fa48',X'01a299b5a84f773f8fa7f556f4ce1125',1,'open',X'01a299b5a86376809cf669b73329ceac',NULL,'USD',1750,0,0,0,0,0,'{"id":"01a299b5-b1dd-75a8-bb80-0bd59898fa48","customer":{"id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","external_id":"acme"},"subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","purpose":{"change":"01a299b5-b1dd-75a8-bb80-0bd4308c37be"},"provider":"stripe","method":{"checkout":{"returns":{"success":"https://app.example/billing","cancel":"https://app.example/billing"},"expires_at":"2026-12-22T05:45:51.325043793Z"}},"amount":{"minor":1750,"currency":"USD"},"leaves":{"minor":0,"currency":"USD"},"description":"Prorated charge for 5 additional seats","tag":"seat_proration","payer":{"name":"Acme","email":null,"provider_id":"cus_w5QE313RVYDhIJEO5a8m90kf"},"state":{"open":{"url":"http://127.0.0.1:4100/c/pay/cs_test_AnK3wyuSbI0P84p5jhcjuK26","form":[]}},"reference":"cs_test_AnK3wyuSbI0P84p5jhcjuK26","abandoned":false,"next_check":"2026-12-21T17:45:56.331865718Z","refunds":[],"dispute":null,"review":null,"created_at":"2027-04-16T00:00:00Z","started_at":"2026-12-21T17:45:51.325043793Z"}');
CREATE TABLE ledger_entries (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, position BIGINT NOT NULL, customer_id BLOB NOT NULL,
  kind TEXT NOT NULL, reference BLOB NOT NULL, at BIGINT NOT NULL, account TEXT NOT NULL,
  currency TEXT NOT NULL, amount BIGINT NOT NULL CHECK (amount <> 0),
  PRIMARY KEY (merchant_id, id, position)
);
INSERT INTO ledger_entries VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f5f3ec34bdd',0,X'01a299b5a84f773f8fa7f556f4ce1125','invoice_issued',X'01a299b5b1b3743b99e33f5e345ad20c',1806537600000,'receivable','USD',7000);
INSERT INTO ledger_entries VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f5f3ec34bdd',1,X'01a299b5a84f773f8fa7f556f4ce1125','invoice_issued',X'01a299b5b1b3743b99e33f5e345ad20c',1806537600000,'revenue','USD',-7000);
INSERT INTO ledger_entries VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f60de81a149',0,X'01a299b5a84f773f8fa7f556f4ce1125','payment_received',X'01a299b5a86376809cf669b93b8df471',1806537600000,'cash:stripe','USD',7000);
INSERT INTO ledger_entries VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f60de81a149',1,X'01a299b5a84f773f8fa7f556f4ce1125','payment_received',X'01a299b5a86376809cf669b93b8df471',1806537600000,'receivable','USD',-7000);
CREATE TABLE revenue_moves (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, at BIGINT NOT NULL, currency TEXT NOT NULL, amount BIGINT NOT NULL,
  PRIMARY KEY (merchant_id, id)
);
INSERT INTO revenue_moves VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f67efa28de0',1806537600000,'USD',7000);
CREATE TABLE credit_entries (
  merchant_id BLOB NOT NULL, customer_id BLOB NOT NULL, id BLOB NOT NULL, amount BIGINT NOT NULL,
  idempotency_key TEXT, doc TEXT NOT NULL, PRIMARY KEY (merchant_id, customer_id, id)
);
CREATE TABLE events (
  merchant_id BLOB NOT NULL, id BLOB NOT NULL, customer_id BLOB NOT NULL, sequence BIGINT NOT NULL,
  kind TEXT NOT NULL, subject BLOB NOT NULL, doc TEXT NOT NULL,
  PRIMARY KEY (merchant_id, id), UNIQUE (merchant_id, customer_id, sequence)
);
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a84f773f8fa7f55723e5bee0',X'01a299b5a84f773f8fa7f556f4ce1125',1,'customer.created',X'01a299b5a84f773f8fa7f556f4ce1125','{"id":"01a299b5-a84f-773f-8fa7-f55723e5bee0","type":"customer.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":1,"subject":"01a299b5-a84f-773f-8fa7-f556f4ce1125","data":{"external_id":"acme","id":"01a299b5-a84f-773f-8fa7-f556f4ce1125","name":"Acme"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669ba11039be8',X'01a299b5a84f773f8fa7f556f4ce1125',2,'subscription.created',X'01a299b5a86376809cf669b73329ceac','{"id":"01a299b5-a863-7680-9cf6-69ba11039be8","type":"subscription.created","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":2,"subject":"01a299b5-a863-7680-9cf6-69b73329ceac","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a299b5-a863-7680-9cf6-69b73329ceac","interval":"month","period_end":null,"period_start":null,"plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimbWX3nfToc_d6egti5gBopm1qGN2gJz2abczKc6swP1uMrds7kdYMflHklGRRQ","seats":10,"seats_used":0,"status":"incomplete"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a86376809cf669bbc99f4032',X'01a299b5a84f773f8fa7f556f4ce1125',3,'change.awaiting_payment',X'01a299b5a86376809cf669b844f8ded3','{"id":"01a299b5-a863-7680-9cf6-69bbc99f4032","type":"change.awaiting_payment","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":3,"subject":"01a299b5-a863-7680-9cf6-69b844f8ded3","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a299b5-a863-7680-9cf6-69b844f8ded3","interval":"month","invoice":null,"plan":"team","seats":10,"status":"awaiting_payment","subscription":"01a299b5-a863-7680-9cf6-69b73329ceac"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f614636d3d6',X'01a299b5a84f773f8fa7f556f4ce1125',4,'payment_method.added',X'01a299b5b1b3743b99e33f5d08f9df96','{"id":"01a299b5-b1b3-743b-99e3-3f614636d3d6","type":"payment_method.added","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":4,"subject":"01a299b5-b1b3-743b-99e3-3f5d08f9df96","data":{"id":"01a299b5-b1b3-743b-99e3-3f5d08f9df96","provider":"stripe"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f624140ce4c',X'01a299b5a84f773f8fa7f556f4ce1125',5,'payment.succeeded',X'01a299b5a86376809cf669b93b8df471','{"id":"01a299b5-b1b3-743b-99e3-3f624140ce4c","type":"payment.succeeded","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":5,"subject":"01a299b5-a863-7680-9cf6-69b93b8df471","data":{"amount":"70.00","currency":"USD","dispute":null,"failure":null,"id":"01a299b5-a863-7680-9cf6-69b93b8df471","invoice":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","on_balance":"0.00","provider":"stripe","review":null,"status":"succeeded","subscription":"01a299b5-a863-7680-9cf6-69b73329ceac"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f63f700c32b',X'01a299b5a84f773f8fa7f556f4ce1125',6,'invoice.issued',X'01a299b5b1b3743b99e33f5e345ad20c','{"id":"01a299b5-b1b3-743b-99e3-3f63f700c32b","type":"invoice.issued","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":6,"subject":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","data":{"amount_due":"0.00","currency":"USD","id":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimbWX3nfToc_d6egti5gBopm1sbN0O5njP140WtIMzyefEfwjefHBTc3Jb_ozcA","status":"paid","subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","total":"70.00"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f64f2a92b04',X'01a299b5a84f773f8fa7f556f4ce1125',7,'invoice.paid',X'01a299b5b1b3743b99e33f5e345ad20c','{"id":"01a299b5-b1b3-743b-99e3-3f64f2a92b04","type":"invoice.paid","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":7,"subject":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","data":{"amount_due":"0.00","currency":"USD","id":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","kind":"subscription","number":"INV-USD-2027-000001","pay_url":"https://billing.example/pay/AQGimbWX3nfToc_d6egti5gBopm1sbN0O5njP140WtIMzyefEfwjefHBTc3Jb_ozcA","status":"paid","subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","total":"70.00"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f659db47d14',X'01a299b5a84f773f8fa7f556f4ce1125',8,'change.applied',X'01a299b5a86376809cf669b844f8ded3','{"id":"01a299b5-b1b3-743b-99e3-3f659db47d14","type":"change.applied","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":8,"subject":"01a299b5-a863-7680-9cf6-69b844f8ded3","data":{"currency":"USD","due_now":"70.00","failure":null,"id":"01a299b5-a863-7680-9cf6-69b844f8ded3","interval":"month","invoice":"01a299b5-b1b3-743b-99e3-3f5e345ad20c","plan":"team","seats":10,"status":"applied","subscription":"01a299b5-a863-7680-9cf6-69b73329ceac"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1b3743b99e33f66ac39cf11',X'01a299b5a84f773f8fa7f556f4ce1125',9,'subscription.updated',X'01a299b5a86376809cf669b73329ceac','{"id":"01a299b5-b1b3-743b-99e3-3f66ac39cf11","type":"subscription.updated","timestamp":"2027-04-01T00:00:00Z","sandbox":true,"customer":"acme","sequence":9,"subject":"01a299b5-a863-7680-9cf6-69b73329ceac","data":{"cancel_at_period_end":false,"currency":"USD","id":"01a299b5-a863-7680-9cf6-69b73329ceac","interval":"month","period_end":"2027-05-01T00:00:00Z","period_start":"2027-04-01T00:00:00Z","plan":"team","renewal_pay_url":"https://billing.example/pay/AwGimbWX3nfToc_d6egti5gBopm1qGN2gJz2abczKc6swP1uMrds7kdYMflHklGRRQ","seats":10,"seats_used":0,"status":"active"}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1c677888f27c8e0e86ec0e8',X'01a299b5a84f773f8fa7f556f4ce1125',10,'seats.allocated',X'01a299b5a86376809cf669b73329ceac','{"id":"01a299b5-b1c6-7788-8f27-c8e0e86ec0e8","type":"seats.allocated","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":10,"subject":"01a299b5-a863-7680-9cf6-69b73329ceac","data":{"seats":10,"seats_used":1,"subscription":"01a299b5-a863-7680-9cf6-69b73329ceac","users":["u1"]}}');
INSERT INTO events VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5b1dd75a8bb800bd604853a2a',X'01a299b5a84f773f8fa7f556f4ce1125',11,'change.awaiting_payment',X'01a299b5b1dd75a8bb800bd4308c37be','{"id":"01a299b5-b1dd-75a8-bb80-0bd604853a2a","type":"change.awaiting_payment","timestamp":"2027-04-16T00:00:00Z","sandbox":true,"customer":"acme","sequence":11,"subject":"01a299b5-b1dd-75a8-bb80-0bd4308c37be","data":{"currency":"USD","due_now":"17.50","failure":null,"id":"01a299b5-b1dd-75a8-bb80-0bd4308c37be","interval":"month","invoice":null,"plan":"team","seats":15,"status":"awaiting_payment","subscription":"01a299b5-a863-7680-9cf6-69b73329ceac"}}');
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
INSERT INTO jobs VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a84f773f8fa7f556f4ce1125','billing',1809129600000,1,0,0,0,NULL);
INSERT INTO jobs VALUES(X'01a299b597de77d3a1cfdde9e82d8b98',X'01a299b5a84f773f8fa7f556f4ce1125','reconcile',1797875156331,0,0,0,0,NULL);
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
CREATE INDEX seats_in_order ON seats (merchant_id, subscription_id, id) WHERE status <> '';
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
