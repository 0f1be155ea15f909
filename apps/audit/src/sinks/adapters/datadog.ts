import { checkAccepted } from '../answers.js';
import { isAlarming, withPath, type SinkAdapter } from './adapter.js';

// Datadog accepts a log that is dated over 18 hours ago, and then drops it. So older entries are sent without a
// timestamp; `capstan.time` still has it.
const MAX_AGE_MS = 17 * 3_600_000;
// An entry dated in the future, by a clock that was ahead, is also sent without a timestamp.
const MAX_LEAD_MS = 3_600_000;

function timestampOf(time: string): string | undefined {
  const age = Date.now() - Date.parse(time);
  return age < MAX_AGE_MS && age > -MAX_LEAD_MS ? time : undefined;
}

export const datadog: SinkAdapter = {
  protocols: ['https:', 'http:'],
  needs: 'an API key',
  // Datadog takes 1,000 logs and 5 MB in a request, and cuts a log at 1 MB.
  batch: { entries: 1000, bytes: 900_000 },
  async deliver(entries, destination) {
    const logs = entries.map(({ event }) => ({
      ddsource: 'capstan',
      service: 'capstan',
      ddtags: `workspace:${event.workspace}`,
      status: isAlarming(event) ? 'warn' : 'info',
      timestamp: timestampOf(event.time),
      message: event.type,
      capstan: event,
    }));
    const headers = { 'dd-api-key': destination.secret ?? '', 'content-type': 'application/json' };
    const answer = await destination.post(withPath(destination.url, '/api/v2/logs'), headers, JSON.stringify(logs));
    checkAccepted(answer, 'Datadog', destination);
    return undefined;
  },
};
