import { hash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';

import { parse } from 'csv-parse/sync';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';

import { zipOf } from '../../adapters/zip/write.ts';
import { CHECKPOINT_TYPE, hashOfEntry } from '../../provider/evidence/ledger/chain.ts';
import { MANIFEST, MANIFEST_TYPE } from '../../provider/evidence/period/format.ts';
import { openEvidence } from '../../provider/evidence/period/verify.ts';

/** The text of each file in an export, by name. */
export async function filesIn(path) {
  const archive = await openEvidence(path);
  const files = {};
  for (const [name, content] of archive.files) files[name] = (await buffer(content())).toString();
  archive.close();
  return files;
}

export const rowsIn = (files) => parse(files['requests.csv'], { bom: true, columns: true });

export async function writeZip(path, entries) {
  const files = entries.map(([name, content]) => [name, () => [Buffer.from(content)]]);
  await writeFile(path, await buffer(zipOf(files)));
  return path;
}

/** A server that has turned dishonest: its key is among those that the auditor trusts. */
export async function dishonestServer() {
  const { privateKey, publicKey } = await generateKeyPair('ES256');
  const sign = (typ, claims) =>
    new SignJWT(claims).setProtectedHeader({ alg: 'ES256', kid: 'forger', typ }).sign(privateKey);
  return {
    sign,
    jwk: { ...(await exportJWK(publicKey)), kid: 'forger' },
    /** An export's ledger with its entries changed, chained and signed anew, and the ends for its manifest. */
    async rechain(files, change) {
      const { after } = decodeJwt(files[MANIFEST].trim()).ledger;
      const records = files['ledger.jsonl']
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      let last = after;
      const lines = change(records.filter(({ position }) => position)).map(({ hash, ...old }) => {
        const entry = { ...old, position: last.position + 1, previous: last.hash };
        last = { position: entry.position, hash: hashOfEntry(entry) };
        return { ...entry, ...last };
      });
      lines.push({ checkpoint: await sign(CHECKPOINT_TYPE, { iss: 'a', ...last }) });
      const text = lines.map((line) => `${JSON.stringify(line)}\n`).join('');
      return { text, ledger: { after, last, as_of: last.position } };
    },
    /** These files under a manifest that is signed anew. */
    async resign({ [MANIFEST]: old, ...files }, claims) {
      const measured = Object.entries(files).map(([name, content]) => [
        name,
        { bytes: Buffer.byteLength(content), sha256: hash('sha256', content) },
      ]);
      const manifest = { ...decodeJwt(old.trim()), ...claims, files: Object.fromEntries(measured) };
      return { ...files, [MANIFEST]: await sign(MANIFEST_TYPE, manifest) };
    },
  };
}
