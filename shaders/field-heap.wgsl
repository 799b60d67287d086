// Memory for a task whose arrays are all in one buffer. field-heaps.wgsl offers the same functions for several.
@group(0) @binding(2) var<storage, read_write> heap: array<f32>;

alias Place = i32;

fn locate(view: vec4i, at: vec3i) -> Place { return wordOf(view, at); }
fn loadWord(place: Place, part: i32) -> f32 { return heap[place + part]; }
fn storeWord(place: Place, part: i32, word: f32) { heap[place + part] = word; }
