-- `has_joined` marks those who have a password. `secrets` is encrypted.
CREATE TABLE members (
    merchant_id UUID NOT NULL, id UUID NOT NULL, revision BIGINT NOT NULL, email TEXT, has_joined BOOLEAN NOT NULL,
    doc TEXT NOT NULL, secrets TEXT NOT NULL,
    PRIMARY KEY (merchant_id, id), UNIQUE (email, merchant_id)
);

-- Whoever signs in has not named a merchant yet, so these rows belong to none.
CREATE TABLE sign_in_attempts (
    name TEXT NOT NULL PRIMARY KEY, attempts BIGINT NOT NULL, window_ends_at BIGINT NOT NULL
);

CREATE TABLE activity (
    merchant_id UUID NOT NULL, id UUID NOT NULL, customer_id UUID, at BIGINT NOT NULL, actor TEXT NOT NULL,
    action TEXT NOT NULL, doc TEXT NOT NULL,
    PRIMARY KEY (merchant_id, id)
);
CREATE INDEX activity_of_customer ON activity (merchant_id, customer_id, id);
CREATE INDEX activity_by_actor ON activity (merchant_id, actor, id);
CREATE INDEX activity_by_action ON activity (merchant_id, action, id);
