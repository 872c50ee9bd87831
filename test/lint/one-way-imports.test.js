import { join } from 'node:path';

import test from 'ava';
import { ESLint } from 'eslint';

const RULE = 'countersign/one-way-imports';

// The project's own configuration, less the rules that need types.
const eslint = new ESLint({
  cwd: join(import.meta.dirname, '..', '..'),
  ruleFilter: ({ ruleId }) => ruleId === RULE,
  overrideConfig: { files: ['**/*.ts'], languageOptions: { parserOptions: { projectService: false } } },
});

async function messagesFor(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.map(({ message }) => message);
}

const refused = async (t, filePath, code, expected) =>
  t.regex((await messagesFor(filePath, code)).join('\n'), expected);

test(
  'a floor cannot import one above it',
  refused,
  'provider/approvals/terms/terms.ts',
  "import { notifier } from '../../notifier/notifier.ts';",
  /^approvals must not import notifier/,
);

test(
  'the ground cannot import a floor, even for a type',
  refused,
  'provider/services.ts',
  "import type { Catalog } from './registry/catalog/catalog.ts';",
  /^services.ts must not import registry/,
);

test(
  'a new folder in provider/ is on the ground until it is given a floor',
  refused,
  'provider/reports/monthly.ts',
  "export * from '../registry/runtime.ts';",
  /^reports must not import registry/,
);

test(
  'a top folder cannot import one above it, even at run time',
  refused,
  'adapters/log.ts',
  "await import('../provider/refusal.ts');",
  /^adapters must not import provider/,
);

test(
  'the folders of a floor cannot form a circle, though no files do',
  refused,
  'provider/protocols/oidc/routes.ts',
  "import { lifetimeOf } from '../ciba/parameters.ts';",
  /circle in provider\/protocols\/: oidc -> ciba -> oidc\./,
);

test(
  'the files of a folder cannot form a circle, even of types',
  refused,
  'provider/notifier/attempt.ts',
  "type Handler = typeof import('./notifier.ts');",
  /circle in provider\/notifier\/: attempt.ts -> notifier.ts -> attempt.ts\./,
);

test(
  "the browser's scripts cannot form a circle either",
  refused,
  'interactions/browser/actions.ts',
  "import './main.js';",
  /actions.ts -> main.ts -> actions.ts/,
);

test('an import may go down, or sideways where none comes back', async (t) => {
  const code = `import '../../refusal.ts'; import '../../registry/acr.ts'; import '../oidc/routes.ts'; import './pacing.ts';`;
  t.deepEqual(await messagesFor('provider/protocols/ciba/backchannel.ts', code), []);
});
