import { PassThrough, Readable } from 'node:stream';

import { ZipFile } from 'yazl';

export type Content = () => AsyncIterable<Buffer>;

/**
 * A ZIP, made as fast as it is read. Each file's content is asked for only once the one before has ended. The list
 * of files comes last, so a ZIP that breaks off does not open.
 */
export async function* zipOf(files: [name: string, content: Content][]): AsyncGenerator<Buffer> {
  const zip = new ZipFile();
  const output = zip.outputStream.pipe(new PassThrough());
  const fail = (error: Error): void => void output.destroy(error);
  let reading: Readable | undefined;
  zip.on('error', fail);
  for (const [name, content] of files) {
    zip.addReadStreamLazy(name, { mode: 0o100600 }, (give) => {
      reading = Readable.from(content(), { objectMode: false }).on('error', fail);
      give(null, reading);
    });
  }
  zip.end();
  try {
    yield* output as AsyncIterable<Buffer>;
  } finally {
    reading?.destroy();
  }
}
