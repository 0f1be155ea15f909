import { groupsIn, type Decision, type DecisionRequest } from '@capstan/api';
import { CapstanError, ERROR_STATUS } from '@capstan/errors';
import { route, type Route } from '@capstan/runtime';
import type { Limits } from '@capstan/settings';
import { z } from 'zod';
import { checkBatch, parseAs, toRequest } from '../../policies/index.js';
import type { DecisionPoint } from '../decision-point.js';
import { decisionBodyLimit } from './http.js';

const Properties = z.record(z.string(), z.unknown()).nullish();
const Entity = z.object({ type: z.string().min(1), id: z.string().min(1), properties: Properties });
const Evaluation = z.object({
  subject: Entity,
  action: z.object({ name: z.string().min(1), properties: Properties }),
  resource: Entity,
  context: Properties,
});
const Loose = z.object({
  subject: z.unknown().optional(),
  action: z.unknown().optional(),
  resource: z.unknown().optional(),
  context: z.unknown().optional(),
});
const Evaluations = Loose.extend({
  evaluations: z.array(Loose).nullish(),
  options: z
    .object({
      evaluations_semantic: z.enum(['execute_all', 'deny_on_first_deny', 'permit_on_first_permit']).optional(),
    })
    .nullish(),
});
const Answer = z.object({ decision: z.boolean(), context: z.record(z.string(), z.unknown()) });
type Answer = z.output<typeof Answer>;

type Decide = (request: DecisionRequest) => Promise<Decision>;

const STOPS_AT = { execute_all: undefined, deny_on_first_deny: false, permit_on_first_permit: true };

/** Turns an AuthZEN type, which may be any text, into a valid Cedar type name. */
const toType = (type: string): string =>
  /^[A-Za-z_]\w*(?:::[A-Za-z_]\w*)*$/.test(type) ? type : type.replace(/\W|^(?=\d)/g, '_');

function toAnswer({ outcome, ...decision }: Decision): Answer {
  return { decision: outcome === 'allow', context: { outcome, ...decision } };
}

/** The OpenID AuthZEN Authorization API 1.0. */
export function authzenRoutes(decisionPoint: DecisionPoint, limits: Limits): Route[] {
  async function evaluate(
    decide: Decide,
    { subject, action, resource, context }: z.output<typeof Evaluation>,
  ): Promise<Answer> {
    const request = {
      principal: {
        type: toType(subject.type),
        id: subject.id,
        attributes: subject.properties ?? undefined,
        ...groupsIn(subject.properties ?? {}, ['groups']),
      },
      action: action.name,
      resource: { type: toType(resource.type), id: resource.id, attributes: resource.properties ?? undefined },
      context: action.properties ? { ...context, action: action.properties } : (context ?? undefined),
    };
    return toAnswer(await decide(toRequest(request, limits)));
  }

  async function evaluateItem(item: unknown, decide: Decide): Promise<Answer> {
    try {
      return await evaluate(decide, parseAs(Evaluation, item));
    } catch (error) {
      if (!(error instanceof CapstanError) || ['unavailable', 'too_many_requests'].includes(error.code)) throw error;
      return { decision: false, context: { error: { status: ERROR_STATUS[error.code], message: error.message } } };
    }
  }

  const shared = {
    method: 'POST',
    access: 'authenticated',
    plainErrors: true,
    bodyLimit: decisionBodyLimit(limits),
  } as const;
  return [
    route({
      ...shared,
      path: '/access/v1/evaluation',
      summary: 'AuthZEN: decide one request',
      body: Evaluation,
      response: Answer,
      handle: (requester) => evaluate((request) => decisionPoint.decideFor(requester, request), requester.body),
    }),
    route({
      ...shared,
      path: '/access/v1/evaluations',
      summary: 'AuthZEN: decide several requests',
      body: Evaluations,
      response: z.union([Answer, z.object({ evaluations: z.array(Answer) })]),
      isHot: true,
      async handle(requester) {
        const { evaluations, options, ...defaults } = requester.body;
        const decide: Decide = (request) => decisionPoint.decideFor(requester, request);
        if (!evaluations?.length) return evaluate(decide, parseAs(Evaluation, defaults));
        checkBatch(evaluations, limits);
        // Every item repeats the defaults, so a small body could otherwise ask for a gigabyte of records.
        if (JSON.stringify(defaults).length * evaluations.length > limits.decisionBytes * 16)
          throw new CapstanError(
            'limit_exceeded',
            'With its defaults in each item, the batch is over 16 times limits.decisionBytes.',
          );
        const items = evaluations.map((item) => ({ ...defaults, ...item }));
        const stopsAt = STOPS_AT[options?.evaluations_semantic ?? 'execute_all'];
        if (stopsAt === undefined)
          return { evaluations: await decisionPoint.decideEach(requester, items, evaluateItem) };
        const answers: Answer[] = [];
        for (const item of items)
          if (answers.at(-1)?.decision !== stopsAt) answers.push(await evaluateItem(item, decide));
        return { evaluations: answers };
      },
    }),
    route({
      method: 'GET',
      path: '/.well-known/authzen-configuration',
      summary: 'AuthZEN: discovery',
      access: 'public',
      plainErrors: true,
      response: z.object({
        policy_decision_point: z.string(),
        access_evaluation_endpoint: z.string(),
        access_evaluations_endpoint: z.string(),
      }),
      handle: ({ origin }) => ({
        policy_decision_point: origin,
        access_evaluation_endpoint: `${origin}/access/v1/evaluation`,
        access_evaluations_endpoint: `${origin}/access/v1/evaluations`,
      }),
    }),
  ];
}
