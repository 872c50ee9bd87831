import { unique } from '../support/callers.js';
import { personAt } from './person.js';
import { newUser } from './users.js';

/** The suite says which modules a variant has only when it makes a plan. */
async function modulesOf(suite, plan) {
  const { id, modules } = await suite.createPlan(plan, {});
  await suite.deletePlan(id);
  return modules;
}

/**
 * Makes the plan in the suite, and gives its modules, or those in `only`. Each has an alias, a user and clients of
 * its own, so that they can run at once.
 */
export async function preparePlan({ suite, server, browser, approvalUrlFor, signal }, plan, only) {
  const modules = [];
  const override = {};
  for (const module of await modulesOf(suite, plan)) {
    if (only && !only.includes(module.testModule)) continue;
    signal.throwIfAborted();
    const alias = unique('countersign-');
    const user = await newUser(server);
    const person = personAt(browser, server, user);
    const baseUrl = suite.baseUrlOf(alias);
    const approvalUrl = approvalUrlFor(person);
    override[module.testModule] = {
      alias,
      server: { discoveryUrl: server.url('/.well-known/openid-configuration'), login_hint: user.email },
      ...(await plan.register({ server, variant: plan.variant, user, baseUrl, approvalUrl })),
    };
    modules.push({ ...module, plan: plan.name, person });
  }
  if (modules.length === 0) return [];

  const { id } = await suite.createPlan(plan, { description: `Countersign: ${plan.name}`, override });
  return modules.map((module) => ({ ...module, planId: id }));
}
