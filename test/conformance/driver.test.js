import test from 'ava';

import { optionsIn } from '../foundation/options.js';
import { countsOf, isAccepted } from '../foundation/report.js';

test("the driver of the Foundation's suite takes only an https address on loopback", (t) => {
  for (const address of ['https://localhost:8443', 'https://127.0.0.1:8443', 'https://[::1]:8443'])
    t.is(optionsIn(['--suite', `${address}/`]).suite, address);

  const others = ['suite.example', 'localhost.example', '127.0.0.1.example', 'localhost@suite.example'];
  for (const host of [...others, '192.0.2.1', '0.0.0.0', '[2001:db8::1]'])
    t.throws(() => optionsIn(['--suite', `https://${host}`]), { message: /--suite: must be on loopback/ });
  for (const args of [[], ['--suite', 'localhost'], ['--suite', 'http://localhost:8080']])
    t.throws(() => optionsIn(args), { message: /--suite: must be the https address/ });
});

test('the driver accepts no failure, no warning, and no module that did not run to its end', (t) => {
  const ended = (result, more) => ({ plan: 'basic', status: 'FINISHED', result, ...more });
  const accepted = ['PASSED', 'REVIEW', 'SKIPPED'].map((result) => ended(result));
  const refused = [
    ended('WARNING'),
    ended('FAILED', { status: 'INTERRUPTED' }),
    ended('UNKNOWN'),
    ended('REVIEW', { status: 'WAITING' }),
    ended('PASSED', { fault: 'The browser closed.' }),
    { plan: 'basic', fault: 'The suite did not answer.' },
  ];
  const all = [...accepted, ...refused];
  t.deepEqual(all.filter(isAccepted), accepted);
  t.deepEqual(countsOf(all), {
    basic: { modules: 9, passed: 1, review: 1, skipped: 1, warning: 1, failed: 1, unfinished: 4 },
  });
});
