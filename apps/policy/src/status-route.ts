import { DEFAULT_WORKSPACE, Status } from '@capstan/api';
import { gatherStatus, route, STAFF, type EventBus, type Route } from '@capstan/runtime';

export function statusRoute(bus: EventBus): Route {
  return route({
    method: 'GET',
    path: '/v1/status',
    summary: 'Every service, queue and consumer. Other workspaces than the default see only what is ready',
    access: STAFF,
    response: Status,
    async handle({ caller }) {
      const status = await gatherStatus(bus);
      if (caller.workspace === DEFAULT_WORKSPACE) return status;
      const services = status.services.map(({ service, runs, version, ready }) => ({
        service,
        runs,
        version,
        ready,
        process: '',
        queues: [],
        schedules: [],
      }));
      return { services, missing: status.missing, consumers: [], deadLetters: 0 };
    },
  });
}
