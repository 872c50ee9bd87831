import { send } from './callers.js';

/** Personal text, in a form that fits most fields. */
export const ADDRESS = 'marked@example.com';
export const IBAN = 'DE89370400440532013000';
export const MARKED = `${ADDRESS} ${IBAN}`;

/** The lines of the ledger's export that hold any of it. */
export async function markedEntries(server) {
  const headers = { authorization: `Bearer ${server.adminToken}` };
  const lines = (await send(server.url('/admin/api/ledger'), { headers })).text.split('\n');
  if (lines.length < 10) throw new Error('the export is too short to show anything');
  return lines.filter((line) => /marked|370400440532013000/i.test(line));
}
