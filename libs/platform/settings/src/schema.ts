import { Name } from '@capstan/api';
import { z } from 'zod';
import { Issuer } from './issuer.js';

const KIB = 1024;
const MIB = 1024 * KIB;

const count = (fallback: number, meaning: string) => z.int().positive().default(fallback).describe(meaning);
// Timers overflow past 24 days.
const seconds = (fallback: number, meaning: string) =>
  z.number().positive().max(2_000_000).default(fallback).describe(meaning);
const port = (fallback: number, meaning: string) => z.int().min(0).max(65_535).default(fallback).describe(meaning);
const optionalText = (meaning: string) => z.string().min(1).optional().describe(meaning);
const optionalUrl = (schemes: string[], meaning: string) =>
  z
    .string()
    .regex(
      new RegExp(`^(${schemes.join('|')})://\\S+$`),
      `expected a URL that starts with ${schemes.join(':// or ')}://`,
    )
    .optional()
    .describe(meaning);
const secret = (meaning: string) =>
  z
    .string()
    .regex(/^[\x21-\x7e]{32,}$/, 'expected at least 32 ASCII characters without spaces')
    .optional()
    .describe(meaning);
const address = (meaning: string) =>
  z
    .string()
    .regex(/^\S+:\d+$/, 'expected host:port')
    .optional()
    .describe(meaning);

const OAuthClient = z.strictObject({
  id: z.string().regex(/^[\x21-\x7e]{1,200}$/),
  name: z.string().min(1).max(200).optional(),
  secret: secret('Needed to use identity assertions.'),
  redirectUris: z.array(z.url()).default([]),
});

const ExternalScanner = z.strictObject({
  name: Name,
  command: z.array(z.string()).min(1),
  timeoutSeconds: z.number().positive().max(86_400).default(60),
  env: z.record(z.string(), z.string()).optional(),
});

const ClaimProvider = z.strictObject({
  name: z
    .string()
    .regex(
      /^(?!(?:secret|personalData|injection))[A-Za-z]\w{0,62}$/,
      'expected a Cedar attribute name that is not a built-in claim',
    ),
  url: z.url({ protocol: /^https?$/ }),
  token: z
    .string()
    .regex(/^[\x21-\x7e]+$/)
    .optional(),
  timeoutSeconds: z.number().positive().max(60).default(2),
  cacheSeconds: z.number().min(0).max(86_400).default(0),
  optional: z.boolean().default(false),
  workspaces: z.array(Name).optional(),
});

export const Settings = z.strictObject({
  dataDir: optionalText('Where keys, and the embedded PostgreSQL and NATS, keep their files.'),
  host: z.string().min(1).default('127.0.0.1').describe('The address that HTTP and gRPC listen on.'),
  port: port(7400, 'The HTTP port; 0 picks a free one.'),
  grpcPort: port(7401, 'The gRPC port; 0 picks a free one.'),
  publicUrl: optionalUrl(['http', 'https'], "The URL at which clients reach Capstan. Default: the request's `Host`."),
  logLevel: z
    .enum(['debug', 'info', 'warn', 'error', 'silent'])
    .default('info')
    .describe('The least severe level logged.'),
  logs: z
    .strictObject({
      maxBytes: count(10 * MIB, 'The size at which `up` rotates each of its log files.'),
      keep: count(3, 'Rotated files that are kept of each log.'),
    })
    .prefault({}),
  databaseUrl: optionalUrl(['postgres', 'postgresql'], 'PostgreSQL 15 or newer. Without it, `up` embeds one.'),
  databasePoolSize: count(8, 'Connections for each service in a process.'),
  natsUrl: optionalUrl(
    ['nats', 'tls'],
    'NATS with JetStream; several URLs are joined by commas. Without it, `up` embeds one.',
  ),
  redisUrl: optionalUrl(['redis', 'rediss'], 'Redis for the job queues. Without it, they run on PostgreSQL.'),
  serviceSecret: secret('The secret from which services derive their credentials for each other. `up` makes its own.'),
  credentialKey: secret('The secret under which stored credentials are encrypted. Default: `serviceSecret`.'),
  adminKey: secret('An admin key to register at start. Without it, the first start makes one.'),
  caFile: optionalText('A private CA, in PEM, that every outbound connection trusts beside the usual ones.'),
  otlpEndpoint: optionalUrl(['http', 'https'], 'An OTLP/HTTP collector for traces. Without it, nothing is exported.'),
  rpcTimeoutSeconds: seconds(15, 'The deadline of a call from one service to another.'),
  maxStaleSeconds: z
    .number()
    .min(2)
    .max(86_400)
    .default(5)
    .describe('How long policy and search answer from memory that their source has not confirmed.'),
  trustedProxies: z
    .int()
    .min(0)
    .max(10)
    .default(0)
    .describe("How many proxies stand in front, whose `X-Forwarded-For` gives the caller's address."),
  stopTimeoutSeconds: seconds(10, 'How long a graceful stop waits for work in progress.'),
  oidc: z
    .strictObject({
      issuers: z
        .array(Issuer)
        .default([])
        .describe('The OIDC issuers whose tokens are accepted. In a variable, as JSON.'),
    })
    .prefault({}),
  oauth: z
    .strictObject({
      enabled: z
        .boolean()
        .default(false)
        .describe('MCP clients sign in through Capstan. It needs `publicUrl`, and an issuer with a `clientId`.'),
      accessTokenSeconds: count(600, "How long an MCP client's access token lasts."),
      grantSeconds: count(30 * 86_400, "How long a person's consent lasts, while their issuer vouches for them."),
      dynamicRegistration: z.boolean().default(true).describe('Any MCP client may register itself.'),
      metadataDocuments: z
        .boolean()
        .default(true)
        .describe(
          'An MCP client may name itself by a URL, which Capstan fetches. Turn it off with no way to the internet.',
        ),
      internalHosts: z
        .array(z.string().min(1))
        .default([])
        .describe("Hosts on a private network that may serve a client's metadata document. In a variable, as JSON."),
      clients: z.array(OAuthClient).default([]).describe('MCP clients that you register. In a variable, as JSON.'),
    })
    .prefault({}),
  console: z.strictObject({ sessionSeconds: count(8 * 3600, 'How long a sign-in to the console lasts.') }).prefault({}),

  httpTls: z
    .strictObject({
      certFile: optionalText('A PEM certificate. With it the HTTP port uses TLS.'),
      keyFile: optionalText("The certificate's key."),
    })
    .prefault({}),
  grpcTls: z
    .strictObject({
      certFile: optionalText('A PEM certificate. With it gRPC uses TLS, between services too.'),
      keyFile: optionalText("The certificate's key."),
      caFile: optionalText(
        "The CA of the other services' and the clients' certificates. Default: the certificate itself.",
      ),
      requireClientCert: z.boolean().default(false).describe('Mutual TLS. A key is needed all the same.'),
    })
    .prefault({}),
  peers: z
    .strictObject({
      default: address('The gRPC address of every service that runs elsewhere and has no address of its own.'),
      registry: address("The registry's gRPC address."),
      scanner: address("The scanner's gRPC address."),
      audit: address("The audit service's gRPC address."),
      search: address("The search service's gRPC address."),
      policy: address("The policy service's gRPC address."),
    })
    .prefault({}),
  events: z
    .strictObject({
      replicas: z.int().min(1).max(5).default(1).describe('JetStream replicas of new streams. Use 3 in a cluster.'),
      maxAttempts: count(5, 'Deliveries before a failing event becomes a dead letter. An outage never makes one.'),
      retentionDays: count(7, 'How long events stay in NATS once every service has handled them.'),
    })
    .prefault({}),
  jobs: z
    .strictObject({
      lockSeconds: seconds(15, 'How long a worker may be silent before its job goes to another.'),
    })
    .prefault({}),
  sync: z
    .strictObject({
      intervalSeconds: count(900, 'Time between syncs of a source that sets no interval of its own.'),
      tickSeconds: seconds(5, 'How often the scheduler looks for sources that are due.'),
      idleTimeoutSeconds: seconds(30, 'How long a source may stay silent before it counts as unreachable.'),
      concurrency: count(32, 'Sources that one worker process fetches at once.'),
      pluginHosts: z
        .array(z.string().min(1))
        .default([])
        .describe(
          "The hosts from which a marketplace's plugins in other repositories are fetched. In a variable, as JSON.",
        ),
    })
    .prefault({}),
  scanner: z
    .strictObject({
      threads: count(1, 'Scanning threads in one worker process.'),
      timeoutSeconds: seconds(60, 'Processor time for one scan; past it the version is held for review.'),
      rescanIntervalSeconds: count(7 * 86_400, 'Time after which every version is scanned again.'),
      judge: z
        .strictObject({
          url: optionalUrl(
            ['http', 'https'],
            'The base URL of a language model that reads every version. Default: no judge.',
          ),
          api: z
            .enum(['openai', 'anthropic'])
            .default('openai')
            .describe('`openai` for any compatible API, or `anthropic`.'),
          model: optionalText("The model's name. A new one judges everything again."),
          token: z
            .string()
            .regex(/^[\x21-\x7e]+$/, 'expected ASCII characters without spaces')
            .optional()
            .describe('Its API key. A secret: prefer the variable to the file.'),
          tokensPerDay: count(5_000_000, 'Tokens that all workers together may use in a day (UTC).'),
          requestsPerDay: z.int().positive().optional().describe('The same for requests. Default: no limit.'),
          concurrency: z.int().min(1).max(64).default(2).describe('Requests at once, over all workers.'),
          timeoutSeconds: z.number().positive().max(300).default(120).describe('Time for one answer.'),
          pieceCharacters: z.int().min(2000).default(12_000).describe('Characters of content in one request.'),
          maxCharacters: count(500_000, 'Characters that are read of one version; a longer one is held for review.'),
          maxAnswerTokens: count(4096, "Tokens in one answer, the model's reasoning included."),
        })
        .prefault({}),
      maxExceptionDays: count(365, 'The longest life of an exception.'),
      ruleFiles: z
        .array(z.string().min(1))
        .default([])
        .describe('YAML files of custom rules; changes apply at once. In a variable, as JSON.'),
      external: z
        .array(ExternalScanner)
        .default([])
        .describe('Commands that scan a folder and print SARIF. In a variable, as JSON.'),
    })
    .prefault({}),
  policy: z
    .strictObject({
      approvalSeconds: count(3600, 'How long an approval may take to be given and used, unless `@expires` says.'),
      maxTrustSeconds: count(86_400, 'The longest that a reviewer may trust a pattern.'),
      maxPendingApprovals: count(100, 'Approvals that one principal may wait for at once.'),
      sessionIdleSeconds: count(1800, 'Time without a call after which the session of calls that name none ends.'),
      sessionRetentionDays: count(90, 'Time without a call after which a named session and its labels are forgotten.'),
      claimProviders: z
        .array(ClaimProvider)
        .default([])
        .describe('Services that fill `context.claims`. In a variable, as JSON.'),
    })
    .prefault({}),
  search: z
    .strictObject({
      embedder: z
        .strictObject({
          url: optionalUrl(['http', 'https'], 'An embedding endpoint to use in place of the built-in model.'),
          api: z.enum(['openai', 'tei']).default('openai').describe('`openai` for any compatible API, or `tei`.'),
          model: optionalText("The model's name. A new one reindexes everything."),
          token: optionalText('Its bearer token.'),
          queryPrefix: optionalText('What the model expects before a query, such as `query: `.'),
        })
        .prefault({}),
      lessonsPerPrincipal: z
        .int()
        .min(0)
        .default(25)
        .describe('The queries that one principal can teach one tool. 0 turns learning off.'),
    })
    .prefault({}),
  gateway: z
    .strictObject({
      allowCommands: z
        .boolean()
        .default(false)
        .describe(
          "Lets the default workspace's admins add stdio backends and command tools, which run on this machine.",
        ),
      allowPackages: z
        .boolean()
        .default(true)
        .describe("Lets a backend run an admitted server's package on this machine, confined."),
      packageSeconds: seconds(600, 'How long fetching one package may take.'),
      allowedOrigins: z
        .array(z.url())
        .default([])
        .describe('Web origins that may call `/mcp`, beside `publicUrl`. In a variable, as JSON.'),
      connectTimeoutSeconds: seconds(10, 'How long a backend may take to connect and list its tools.'),
      idleSeconds: seconds(
        1800,
        'How long an unused session, a connection of one principal to a backend, or a confined server is kept.',
      ),
      bubblewrap: z.string().min(1).default('bwrap').describe('The program that confines backends: a name or a path.'),
      containerEngine: optionalText('The program that runs images. Default: `podman`, or else `docker`.'),
      maxSessions: count(10_000, 'Sessions in one process. A principal has at most a hundredth of them.'),
    })
    .prefault({}),
  audit: z
    .strictObject({
      keyFile: optionalText(
        'The Ed25519 key (PKCS #8 PEM) that signs checkpoints. Default: `audit.key` in the data directory.',
      ),
      vault: z
        .strictObject({
          url: optionalUrl(['http', 'https'], "Vault's address. With it, a Transit key signs the checkpoints."),
          token: optionalText('A Vault token.'),
          tokenFile: optionalText('A file that holds one, read for each call.'),
          namespace: optionalText('The Vault namespace.'),
          mount: z
            .string()
            .regex(/^[\w./-]+$/)
            .default('transit')
            .describe('Where the Transit engine is mounted.'),
          key: z
            .string()
            .regex(/^[\w.-]+$/)
            .default('capstan-audit')
            .describe("The Ed25519 key's name."),
        })
        .prefault({}),
      retentionDays: z
        .number()
        .positive()
        .optional()
        .describe('How long entries keep their bodies. Default: for ever.'),
    })
    .prefault({}),
  limits: z
    .strictObject({
      capabilityFiles: count(5000, 'Files in one capability.'),
      capabilityBytes: count(100 * MIB, 'Bytes in one capability, unpacked.'),
      frontMatterBytes: count(64 * KIB, 'Bytes of front matter in one file.'),
      sourceCapabilities: count(100_000, 'Capabilities in one source.'),
      sourceBytes: count(2048 * MIB, 'Bytes fetched from one source.'),
      sourceSeconds: seconds(600, 'Time for one sync.'),
      decisionBytes: count(MIB, 'Bytes in one decision request.'),
      decisionDepth: z.int().min(1).max(100).default(64).describe('Nesting in one decision request.'),
      decisionBatch: count(1000, 'Requests in one batch of decisions.'),
      decisionsInFlight: count(
        10_000,
        'Decisions that one caller may wait for at once, in one process. Past it the answer is 429.',
      ),
      traceBytes: count(8 * MIB, 'Bytes in one export of spans, packed or unpacked.'),
      mcpMessageBytes: count(16 * MIB, 'Bytes in one MCP message.'),
      modelMessageBytes: count(64 * MIB, 'Bytes in one request to a model proxy, and held back of one response.'),
      policyBytes: count(8 * MIB, 'Bytes in one policy set, with its entities and schema.'),
    })
    .prefault({}),
});

export type SettingsInput = z.input<typeof Settings>;
export type Settings = z.output<typeof Settings> & {
  dataDir: string;
  /** The file that they were read from. */
  file?: string;
};
export type Limits = Settings['limits'];

export interface SettingDescription {
  /** The dotted path in `capstan.server.yaml`. */
  key: string;
  variable: string;
  type: string;
  default?: unknown;
  description: string;
}

interface JsonSchemaNode {
  type?: string;
  default?: unknown;
  description?: string;
  properties?: Record<string, JsonSchemaNode>;
}

export function describeSettings(): SettingDescription[] {
  const leavesOf = (node: JsonSchemaNode, path: string[]): SettingDescription[] => {
    if (node.properties)
      return Object.entries(node.properties).flatMap(([name, child]) => leavesOf(child, [...path, name]));
    const variable = `CAPSTAN_${path.join('_').replace(/[A-Z]/g, '_$&').toUpperCase()}`;
    const { type = 'string', description = '' } = node;
    return [{ key: path.join('.'), variable, type, default: node.default, description }];
  };
  return leavesOf(z.toJSONSchema(Settings) as JsonSchemaNode, []);
}
