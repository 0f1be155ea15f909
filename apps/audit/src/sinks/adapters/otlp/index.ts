import { checkAccepted } from '../../answers.js';
import { isAlarming, withPath, type SinkEntry, type SinkAdapter } from '../adapter.js';
import { decodePartialSuccess, readPartialSuccess } from './partial-success.js';

const attributesOf = (values: Record<string, string>): object[] =>
  Object.entries(values).map(([key, stringValue]) => ({ key, value: { stringValue } }));

function toRecord({ event, body }: SinkEntry): object {
  const [, traceId, spanId] = /^00-([\da-f]{32})-([\da-f]{16})-/.exec(event.traceparent ?? '') ?? [];
  return {
    timeUnixNano: `${Date.parse(event.time)}000000`,
    ...(isAlarming(event) ? { severityNumber: 13, severityText: 'WARN' } : { severityNumber: 9, severityText: 'INFO' }),
    eventName: event.type,
    body: { stringValue: body },
    attributes: attributesOf({
      'cloudevents.event_id': event.id,
      'cloudevents.event_type': event.type,
      'capstan.workspace': event.workspace,
      'capstan.actor': event.actor,
    }),
    traceId,
    spanId,
  };
}

/** OTLP/HTTP logs, in JSON. The secret is a bearer token, or the whole `Authorization` value if it has a space. */
export const otlp: SinkAdapter = {
  protocols: ['https:', 'http:'],
  batch: { entries: 500, bytes: 1 << 20 },
  async deliver(entries, destination) {
    const { url, secret } = destination;
    const authorization: Record<string, string> = secret
      ? { authorization: secret.includes(' ') ? secret : `Bearer ${secret}` }
      : {};
    const resourceLogs = [
      {
        resource: { attributes: attributesOf({ 'service.name': 'capstan' }) },
        scopeLogs: [{ scope: { name: 'capstan.audit' }, logRecords: entries.map(toRecord) }],
      },
    ];
    const answer = await destination.post(
      withPath(url, '/v1/logs', /\/v1\/logs\/?$/.test(url.pathname)),
      { 'content-type': 'application/json', ...authorization },
      JSON.stringify({ resourceLogs }),
    );
    const binary = answer.json ? undefined : decodePartialSuccess(answer.bytes);
    if (!binary) checkAccepted(answer, 'an OTLP collector', destination);
    const { rejected, reason } = binary ?? readPartialSuccess(answer.json);
    // The protocol forbids sending a partly accepted request again.
    return rejected === 0 ? undefined : `It rejected ${rejected} records for good. ${destination.redact(reason)}`;
  },
};
