import pickle

import pyarrow as pa

from perfexp.harness.storage.shards import DrawnBatch


def test_a_batch_travels_whole_and_compressed():
    columns = {"cell": ["0123456789abcdef"] * 10_000, "mine": [None, 0.5] * 5000}
    runs = pa.table(columns, metadata={"perfexp_format_version": "2"})
    batch = DrawnBatch("cell", 0, len(runs), 7, 0.1, 0.2, b"tally", {"runs": runs})
    sent = pickle.dumps(batch)
    assert len(sent) < batch.nbytes / 4
    assert pickle.loads(sent) == batch
    assert pickle.loads(sent).tables["runs"].equals(runs, check_metadata=True)
