import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { makeAuthority } from '../support/certificates.js';
import { infraFile } from '../support/deployment.js';
import { makeFolder, writeFiles } from '../support/files.js';
import { debianProgram } from '../support/programs.js';

let program: string;
beforeAll(async () => {
  // Debian 12 has it in the server's package, and later releases in one of its own.
  program = await debianProgram('promtool', ['promtool']).catch(() => debianProgram('promtool', ['prometheus']));
}, 600_000);

const folder = makeFolder({ 'alerts.yml': infraFile('prometheus/alerts.yml'), 'metrics.key': 'key' });
async function promtool(args: string[], content: string) {
  writeFiles(folder, { 'input.yml': content });
  return (await promisify(execFile)(program, [...args, join(folder, 'input.yml')])).stdout;
}
const checkQueries = (queries: string[]) => {
  const rules = queries.map((expr, at) => ({ record: `query_${at}`, expr }));
  return promtool(['check', 'rules'], stringify({ groups: [{ name: 'queries', rules }] }));
};
const alerts: { alert: string }[] = parse(infraFile('prometheus/alerts.yml')).groups[0].rules;

it("has a configuration and alerts that Prometheus's own checker accepts", async () => {
  const config = infraFile('prometheus/prometheus.yml')
    .replace('/run/secrets/ca.crt', makeAuthority().caFile)
    .replace('/run/secrets', folder);
  expect(await promtool(['check', 'config'], config)).toContain(`${alerts.length} rules found`);
});

it('has valid queries in the dashboard and the autoscaler', async () => {
  const { panels } = JSON.parse(infraFile('grafana/dashboards/capstan.json'));
  const queries: string[] = [
    ...panels.flatMap(({ targets }: any) => targets).map(({ expr }: any) => expr.replace(/\$__\w+/g, '5m')),
    /query: (.*)/.exec(infraFile('helm/capstan/templates/components.yaml'))![1]!.replace(/\{\{.*?\}\}/g, 'x'),
  ];
  expect(await checkQueries(queries)).toContain(`${queries.length} rules found`);
  await expect(checkQueries(['sum by ('])).rejects.toThrow('parse error');
});

/** For each alert, a series, and its values by the minute on a good day and on a bad one. */
const SERIES: Record<string, [series: string, good: string, bad: string]> = {
  CapstanProcessDown: ['up{job="capstan"}', '1+0x30', '0+0x30'],
  CapstanServiceNotReady: ['capstan_service_ready{service="policy"}', '1+0x30', '0+0x30'],
  CapstanServiceMissing: ['capstan_service_ready{service="audit"}', '1+0x30', '1 stale'],
  CapstanDecisionsRefused: ['capstan_decision_duration_seconds_count{outcome="failed"}', '3+0x30', '0+60x30'],
  CapstanDecisionsSlow: ['capstan_decision_duration_seconds_bucket{le="0.05"}', '0+60x30', '0+30x30'],
  CapstanOutboxStuck: ['capstan_outbox_oldest_seconds{service="sync"}', '1+0x30', '0+60x30'],
  CapstanConsumerBehind: ['capstan_consumer_events{consumer="journal"}', '10+0x30', '20000+0x30'],
  CapstanQueueBacklog: ['capstan_queue_jobs{state="waiting",queue="scan"}', '5+0x30', '100+0x30'],
  CapstanScheduleOverdue: ['capstan_schedule_overdue{schedule="rescan"}', '0+0x30', '1+0x30'],
  CapstanScheduleStopped: ['capstan_schedule_stopped{schedule="judge"}', '0+0x30', '1+0x30'],
  CapstanDeadLetters: ['capstan_dead_letters', '0+0x30', '1+0x30'],
};
const STEADY = [
  ...['registry', 'sync', 'scanner', 'search', 'gateway'].map((service) => ({
    series: `capstan_service_ready{service="${service}"}`,
    values: '1+0x30',
  })),
  ...['1', '+Inf'].map((le) => ({ series: `capstan_decision_duration_seconds_bucket{le="${le}"}`, values: '0+60x30' })),
];

it('fires each alert on its own fault, and none on a good day', async () => {
  expect(Object.keys(SERIES)).toEqual(alerts.map(({ alert }) => alert));
  const tests = [undefined, ...Object.keys(SERIES)].map((firing) => ({
    interval: '1m',
    input_series: [
      ...STEADY,
      ...Object.entries(SERIES).map(([alert, [series, good, bad]]) => ({
        series,
        values: alert === firing ? bad : good,
      })),
    ],
    promql_expr_test: [
      {
        expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
        eval_time: '25m',
        exp_samples: firing ? [{ labels: `{alertname="${firing}"}`, value: 1 }] : [],
      },
    ],
  }));
  const suite = stringify({ rule_files: ['alerts.yml'], tests }, { aliasDuplicateObjects: false });
  expect(await promtool(['test', 'rules'], suite)).toContain('SUCCESS');
});
