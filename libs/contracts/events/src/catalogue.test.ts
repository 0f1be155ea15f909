import { expect, it } from 'vitest';
import { z } from 'zod';
import { events } from './catalogue.js';

// A SIEM that maps each field once rejects the events in which it has another type.
it('gives a field of `data` one type in every event', () => {
  const uses = new Map<string, Map<string, string>>();
  for (const { type, data } of Object.values(events)) {
    const { properties } = z.toJSONSchema(data, { unrepresentable: 'any' }) as any;
    for (const [name, field] of Object.entries<any>(properties)) {
      // To an index, a list is several values of one type.
      const kind = (field.items ?? field).type?.replace('integer', 'number');
      if (kind) uses.set(name, (uses.get(name) ?? new Map()).set(kind, type));
    }
  }
  expect(uses.get('ref')?.size).toBe(1);
  expect([...uses].flatMap(([name, kinds]) => (kinds.size > 1 ? `${name}: ${[...kinds].join(' ')}` : []))).toEqual([]);
});
