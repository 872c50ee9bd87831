import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';

import { codeOf, messageOf, StartupError } from '../../adapters/errors.ts';
import { describeIssue } from '../../provider/input/parse.ts';
import { settingMeantBy } from './misspelling.ts';
import { SETTING_NAMES, settingsSchema, type Settings } from './schema.ts';

type Given = Readonly<Record<string, unknown>>;

export interface TlsFiles {
  cert: string;
  key: string;
}

/** A blank value is an unset one, except where unset is the more permissive. */
function withoutBlanks(given: Given): Given {
  return Object.fromEntries(
    Object.entries(given)
      .map(([name, value]) => [name, typeof value === 'string' ? value.trim() : value] as const)
      .filter(
        ([name, value]) => value !== undefined && (value !== '' || name === 'COUNTERSIGN_OUTBOUND_ALLOW'),
      ),
  );
}

function missingCompanions(given: Given): string[] {
  const needs: [keyof Settings, keyof Settings, string?][] = [
    ['DATABASE_URL', 'COUNTERSIGN_MASTER_KEY', ': make one with `openssl rand -base64 32`, and keep it'],
    ['REDIS_URL', 'DATABASE_URL'],
    ['COUNTERSIGN_TLS_CERT', 'COUNTERSIGN_TLS_KEY'],
    ['COUNTERSIGN_TLS_KEY', 'COUNTERSIGN_TLS_CERT'],
  ];
  return needs
    .filter(([set, needed]) => set in given && !(needed in given))
    .map(([set, needed, hint = '']) => `${needed} is required when ${set} is set${hint}`);
}

function readTls(given: Given, faults: string[]): TlsFiles | undefined {
  const [cert, key] = ['COUNTERSIGN_TLS_CERT', 'COUNTERSIGN_TLS_KEY'].map((name) => {
    const path = given[name];
    try {
      return typeof path === 'string' ? readFileSync(path, 'utf8') : undefined;
    } catch (error) {
      // The path is left out: it may be the key itself, pasted by mistake.
      faults.push(`${name} must be the path of a readable file (${codeOf(error) ?? 'unreadable'})`);
      return undefined;
    }
  });
  if (cert === undefined || key === undefined) return undefined;
  try {
    if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key)))
      throw new Error("the key is not the certificate's");
    createSecureContext({ cert, key });
  } catch (error) {
    faults.push(
      `COUNTERSIGN_TLS_CERT and COUNTERSIGN_TLS_KEY must be a matching PEM pair (${messageOf(error)})`,
    );
  }
  return { cert, key };
}

/** Throws one error that lists every fault, those found earlier in `.env` included. */
export function parseSettings(
  input: Given,
  earlierFaults: readonly string[] = [],
): Settings & { tls: TlsFiles | undefined } {
  const given = withoutBlanks(input);
  const result = settingsSchema.safeParse(given, { error: describeIssue });
  const faults = [
    ...earlierFaults,
    ...(result.error?.issues.map(({ path, message }) => `${path.join('.')} ${message}`) ?? []),
    ...Object.keys(given)
      .filter((name) => !SETTING_NAMES.includes(name as keyof Settings))
      .map((name) => `${name} is not a setting: see ${settingMeantBy(name) ?? 'docs/settings.md'}`),
    ...missingCompanions(given),
  ];
  const tls = readTls(given, faults);

  if (!result.success || faults.length > 0) {
    throw new StartupError(
      ['The settings cannot be used:', ...faults.map((fault) => `  - ${fault}`)].join('\n'),
    );
  }
  return { ...result.data, tls };
}
