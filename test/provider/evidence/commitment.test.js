import { hash } from 'node:crypto';

import test from 'ava';
import canonicalize from 'canonicalize';
import { decodeJwt } from 'jose';

import { verifyReceipt } from '../../../app/index.ts';
import { agentOn } from '../../support/agents.js';
import { send } from '../../support/callers.js';
import { browserOn, partiesWithPasskey } from '../../support/person.js';
import { storesFor } from '../../support/server.js';

const hashOf = (value) => hash('sha256', canonicalize(value), 'base64url');
const receiptOf = async (server, { id }) => (await server.admin('GET', `/requests/${id}/receipt`)).text;
const commitmentTo = async (server, { id }) =>
  (await server.events({ type: 'request.created', request_id: id }))[0].detail;

test.serial(
  "the ledger commits to each receipt's salted transaction, under a later issuer too",
  async (t) => {
    const { start } = await storesFor(t);
    const first = await start();
    const parties = await partiesWithPasskey(first);
    const ask = () => first.open(parties, { binding_message: 'Pay 42 EUR' });
    const [signed, relayed, relayedLater, unsigned] = [await ask(), await ask(), await ask(), await ask()];
    await parties.browser.approve(signed);
    await relayed.approve();
    const allowed = await (await agentOn(first, { policy: { effect: 'allow' } })).open();
    await first.close();

    const moved = await start();
    t.not(moved.issuer, first.issuer);
    const decision = { user: parties.user.id, decision: 'approve' };
    await moved.authenticator('POST', `/requests/${relayedLater.id}/decision`, decision);
    const keys = (await send(moved.url('/.well-known/jwks-history.json'))).body;

    const salts = new Set();
    for (const request of [signed, relayed, relayedLater, allowed]) {
      const jwt = await receiptOf(moved, request);
      await verifyReceipt(jwt, keys);
      const { transaction, transaction_hash } = decodeJwt(jwt);
      const { binding_message, number_matching, created_at, expires_at, ...terms } = transaction;
      t.like(await commitmentTo(moved, request), { transaction_hash, terms_hash: hashOf(terms) });
      t.like(transaction, {
        issuer: first.issuer,
        binding_message: request === allowed ? null : 'Pay 42 EUR',
      });
      t.regex(transaction.salt, /^[\w-]{22}$/);
      salts.add(transaction.salt);
    }
    t.is(salts.size, 4);
    const ledger = (
      await send(moved.url('/admin/api/ledger'), { headers: { authorization: `Bearer ${moved.adminToken}` } })
    ).text;
    t.false([...salts].some((salt) => ledger.includes(salt)));

    // Its signature would name another origin than the transaction, and no verifier would accept the receipt.
    const browser = browserOn(moved, parties.browser.passkey);
    await browser.submit('/sign-in');
    t.like(await browser.approve(unsigned), { status: 409 });
    t.regex((await browser.approve(unsigned)).body.detail, /before the server moved/);
  },
);
