// Many small tasks in one dispatch of one workgroup, in which a barrier does what a dispatch would: the coarse levels.
@compute @workgroup_size(LANES)
fn fused(@builtin(local_invocation_index) lane: u32) {
  var record = 0;
  loop {
    let task = taskAt(record);
    loadEntries(record);
    for (var number = 0; number < task.tiles; number++) {
      // slot: runTile
    }
    storageBarrier();
    record = task.nextRecord;
    if (record == 0) { break; }
  }
}
