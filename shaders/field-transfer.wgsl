// Moves the entries of one view to or from `spill`, where they are packed in the order of the points.
// The task's `stage` is the number of words in an entry, and `flags` is 1 for the way to the host.
@compute @workgroup_size(LANES)
fn transfer(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let task = taskAt(0);
  loadEntries(0);
  let points = task.counts.x * task.counts.y * task.counts.z;
  for (var number = i32(id.x); number < points; number += i32(groups.x) * LANES) {
    let at = pointOf(number, task.counts);
    // slot: place
    for (var part = 0; part < task.stage; part++) {
      if (task.flags == 1) {
        spill[number * task.stage + part] = loadWord(place, part);
      } else {
        storeWord(place, part, spill[number * task.stage + part]);
      }
    }
  }
}
