import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';

export async function* migrationFacts({ checkout }) {
  const { migrations } = await checkout.load('migrations/index.ts');
  for (const [index, { name, up }] of migrations.entries()) {
    const path = `migrations/${name}.ts`;
    yield ['migration', name, `is number ${index + 1}`];
    yield ['migration', name, `has the SHA-256 ${hash('sha256', readFileSync(checkout.pathOf(path)))}`];
    if (up === (await checkout.load(path)).up) yield ['migration', name, 'runs its own file'];
  }
}
