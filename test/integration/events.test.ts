import { audit } from '@capstan/audit-service';
import { collect } from '@capstan/client';
import { CapstanError } from '@capstan/errors';
import { defineEvent } from '@capstan/events';
import { policy } from '@capstan/policy-service';
import { consumer, defineService, type ServiceContext } from '@capstan/runtime';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { z } from 'zod';
import { connectTo } from '../support/nats.js';
import { startStack, type Stack } from '../support/stack.js';

const pinged = defineEvent('capstan.search.probe.pinged', 'A test event.', z.object({ word: z.string() }));
const failures = new Map<string, Error>();
const attempts: string[] = [];
const handled: string[] = [];
let context: ServiceContext;

const probe = defineService('search', (given) => {
  context = given;
  const handleBatch = (batch: { data: { word: string } }[]) => {
    const words = batch.map(({ data }) => data.word);
    attempts.push(...words);
    const failure = words.map((word) => failures.get(word)).find(Boolean);
    if (failure) return Promise.reject(failure);
    handled.push(...words);
    return Promise.resolve();
  };
  return Promise.resolve({ consumers: [consumer('probe', pinged, { batchSize: 10, handleBatch })] });
});

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ services: [policy, audit, probe], settings: { events: { maxAttempts: 2 } } });
});
afterAll(() => stack.stop());

const ping = (word: string) => context.publish(pinged, { workspace: 'default', data: { word } });
const deadLetters = () => collect(stack.admin.audit.deadLetters());

it('sets a failing event aside without its batch, and replays it to its consumer alone', async () => {
  failures.set('poison', new Error('cannot digest this\nat all'));
  await Promise.all(['before', 'poison', 'after'].map(ping));
  await expect
    .poll(deadLetters)
    .toMatchObject([{ consumer: 'search_probe', subject: pinged.type, error: 'cannot digest this at all' }]);
  expect(handled.toSorted()).toEqual(['after', 'before']);

  failures.clear();
  await stack.admin.audit.replayDeadLetter((await deadLetters())[0]!.id);
  await expect.poll(() => handled.toSorted()).toEqual(['after', 'before', 'poison']);
  expect(await deadLetters()).toEqual([]);
  await expect(stack.admin.audit.replayDeadLetter(99)).rejects.toMatchObject({ code: 'not_found' });
});

it('waits out an outage for longer than the attempts allow, and keeps its event past the retention', async () => {
  failures.set('patient', new CapstanError('unavailable', 'down'));
  await ping('patient');
  await expect.poll(() => attempts.filter((word) => word === 'patient').length).toBeGreaterThan(3);
  expect(await deadLetters()).toEqual([]);

  const { manager } = await connectTo(stack.settings.natsUrl!);
  const stored = async () => (await manager.streams.info('CAPSTAN')).state.messages;
  const before = await stored();
  await context.bus.trim(new Date(0));
  expect(await stored()).toBe(before);
  await context.bus.trim(new Date(Date.now() + 60_000));
  expect(await stored()).toBeLessThan(before);

  failures.clear();
  await expect.poll(() => handled).toContain('patient');
});

it('recreates a stream that NATS has lost', async () => {
  const { manager } = await connectTo(stack.settings.natsUrl!);
  await manager.streams.delete('CAPSTAN');
  const { id } = await stack.keyFor('agent');
  await expect.poll(async () => JSON.stringify(await stack.admin.audit.page({}))).toContain(id);
});
