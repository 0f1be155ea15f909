import { z } from 'zod';

export const ServiceStatus = z.object({
  service: z.string(),
  process: z.string().describe('Its host name and process id.'),
  runs: z.enum(['all', 'api', 'workers']),
  version: z.string(),
  ready: z.boolean(),
  problem: z.string().optional(),
  outbox: z.object({ waiting: z.int(), oldestSeconds: z.number() }).optional(),
  queues: z.array(z.object({ name: z.string(), waiting: z.int(), active: z.int() })),
  schedules: z
    .array(
      z.object({
        name: z.string(),
        lateSeconds: z.int().describe('For how long the oldest work has been due without being started.'),
        overdue: z.boolean(),
        stoppedBy: z.string().optional().describe('Why work that is due cannot go on, such as an outage of the judge.'),
      }),
    )
    .default([]),
});
export type ServiceStatus = z.output<typeof ServiceStatus>;

export const Status = z.object({
  services: z.array(ServiceStatus).describe('One for each service in each process that answered.'),
  missing: z.array(z.string()).describe('The services for which no process answered.'),
  consumers: z.array(z.object({ name: z.string(), waiting: z.int() })),
  deadLetters: z.int(),
});
export type Status = z.output<typeof Status>;
