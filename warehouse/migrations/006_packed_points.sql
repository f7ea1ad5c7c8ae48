-- The far steps of a path, in a third of the space: see warehouse/packing.py. Points that were
-- stored before stay where they are.
CREATE TABLE store.packed_points (
    path_id BIGINT NOT NULL,
    stretch_id BIGINT NOT NULL,
    step BIGINT NOT NULL,
    day BIGINT NOT NULL,
    value BIGINT NOT NULL,
    lo80 BIGINT NOT NULL,
    hi80 BIGINT NOT NULL,
    lo_gap BIGINT NOT NULL,
    hi_gap BIGINT NOT NULL
);

-- What to add to each number of a stretch's points, and its units, in millionths.
CREATE TABLE store.stretches (
    path_id BIGINT NOT NULL,
    stretch_id BIGINT NOT NULL,
    step BIGINT NOT NULL,
    day BIGINT NOT NULL,
    value BIGINT NOT NULL,
    lo80 BIGINT NOT NULL,
    hi80 BIGINT NOT NULL,
    lo_gap BIGINT NOT NULL,
    hi_gap BIGINT NOT NULL,
    value_unit BIGINT NOT NULL,
    edge_unit BIGINT NOT NULL,
    interval_method VARCHAR NOT NULL
);

-- True for a scored step that is in `packed_points` too, so that scoring need not unpack.
ALTER TABLE store.forecast_points ADD COLUMN is_copy BOOLEAN DEFAULT false;
