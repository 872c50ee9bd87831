const DEMANDS = {
  string: ['minLength', 'maxLength', 'format', 'pattern'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
  array: ['minItems', 'maxItems', 'uniqueItems'],
  object: ['minProperties', 'maxProperties'],
};

const choicesOf = (schema) => schema.enum ?? ('const' in schema ? [schema.const] : undefined);

/** The plain schemas that a value may match, one type each. */
function branchesOf(schema) {
  const { anyOf, oneOf = anyOf, type = 'anything', ...shared } = schema;
  if (oneOf) return oneOf.flatMap((branch) => branchesOf({ ...shared, ...branch }));
  return [type].flat().map((one) => ({ ...shared, type: one }));
}

/** Where a value has several forms of one type, the second and later ones are numbered. */
function namedBranches(name, schema) {
  const byType = Map.groupBy(branchesOf(schema), (branch) =>
    choicesOf(branch) || branch.type === 'null' ? branch : branch.type,
  );
  return [...byType.values()].flatMap((alike) =>
    alike.map((branch, index) => [index === 0 ? name : `${name}(${index + 1})`, branch]),
  );
}

function partsOf(name, { properties = {}, additionalProperties, items }) {
  const isSchema = (value) => typeof value === 'object' && Object.keys(value).length > 0;
  return [
    ...Object.entries(properties).map(([field, schema]) => [`${name}.${field}`, schema]),
    ...(isSchema(additionalProperties) ? [[`${name}.*`, additionalProperties]] : []),
    ...(items ? [[`${name}[]`, items]] : []),
  ];
}

function demandsOf(branch) {
  const type = branch.type === 'integer' ? 'number' : branch.type;
  // A format's pattern only spells the format out, and every integer has the safe range.
  const keywords = (DEMANDS[type] ?? [])
    .filter((keyword) => keyword in branch && Math.abs(branch[keyword]) !== Number.MAX_SAFE_INTEGER)
    .filter((keyword) => !(keyword === 'pattern' && branch.format));
  const demands = [
    ...keywords.map((keyword) => `${keyword} ${branch[keyword]}`),
    ...(branch.required ?? []).map((field) => `the field ${field}`),
    ...(branch.additionalProperties === false ? ['known fields only'] : []),
  ].map((demand) => `${type} needs ${demand}`);
  // A second pattern is written under allOf.
  return [...demands, ...(branch.allOf ?? []).flatMap((part) => demandsOf({ type, ...part }))];
}

/** `[name, claim]` for what a caller may send. */
export function* inputClaims(root, schema) {
  if ('default' in schema) yield [root, `defaults to ${JSON.stringify(schema.default)}`];
  for (const [name, branch] of namedBranches(root, schema)) {
    const taken = choicesOf(branch)?.map((choice) => JSON.stringify(choice)) ?? [branch.type];
    for (const one of taken) yield [name, `takes ${one}`];
    for (const demand of demandsOf(branch)) yield [name, demand];
    for (const part of partsOf(name, branch)) yield* inputClaims(...part);
    for (const demand of demandsOf({ ...branch.propertyNames, type: 'string' }))
      yield [name, demand.replace('string needs', 'object needs keys with')];
  }
}

/** `[name, claim]` for what a caller may count on getting. */
export function* outputClaims(root, schema) {
  const branches = namedBranches(root, schema);
  yield [root, `gives ${[...new Set(branches.map(([, { type }]) => type))].sort().join(' or ')}`];
  for (const [name, branch] of branches) {
    for (const choice of choicesOf(branch) ?? []) yield [name, `may be ${JSON.stringify(choice)}`];
    if (branch.format) yield [name, `has the format ${branch.format}`];
    for (const field of branch.required ?? []) yield [`${name}.${field}`, 'is always there'];
    for (const part of partsOf(name, branch)) yield* outputClaims(...part);
  }
}
