-- A list of one type of event would otherwise read all of a merchant's events to find a rare one.
CREATE INDEX events_by_kind ON events (merchant_id, kind, id);
