import type { SinkType } from '@capstan/api';
import type { SinkAdapter } from './adapter.js';
import { datadog } from './datadog.js';
import { otlp } from './otlp/index.js';
import { splunk } from './splunk.js';
import { syslog } from './syslog/index.js';
import { webhook } from './webhook.js';

export const ADAPTERS: Record<SinkType, SinkAdapter> = { datadog, otlp, splunk, syslog, webhook };
