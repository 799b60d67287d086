import type { GridData } from '../job-entry.ts';
import { bytesOf } from './numpy.ts';

function attribute(text: string): string {
  return text.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

/** VTK image data. The fields follow the XML as raw bytes, each after its length. */
export function* vtiChunks({ shape, origin, spacing, fields }: GridData): Generator<string | Uint8Array> {
  const axes = [0, 1, 2];
  const extent = axes.map((axis) => `0 ${(shape[axis] ?? 1) - 1}`).join(' ');
  const triple = (values: readonly number[], missing: number): string =>
    axes.map((axis) => values[axis] ?? missing).join(' ');
  let offset = 0;
  const arrays = Object.entries(fields).map(([name, { byteLength }]) => {
    const element = `<DataArray type="Float64" Name="${attribute(name)}" format="appended" offset="${offset}"/>`;
    offset += BigUint64Array.BYTES_PER_ELEMENT + byteLength;
    return element;
  });
  yield `<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="${extent}" Origin="${triple(origin, 0)}" Spacing="${triple(spacing, 1)}">
    <Piece Extent="${extent}">
      <PointData Scalars="${attribute(Object.keys(fields)[0])}">
        ${arrays.join('\n        ')}
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">_`;
  for (const values of Object.values(fields)) {
    yield bytesOf(BigUint64Array.of(BigInt(values.byteLength)));
    yield bytesOf(values);
  }
  yield '\n  </AppendedData>\n</VTKFile>\n';
}
