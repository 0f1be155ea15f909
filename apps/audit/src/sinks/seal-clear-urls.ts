import { SinkSettings } from '@capstan/api';
import { redact } from '@capstan/outbound';
import type { Logger } from '@capstan/runtime';
import type { AuditDatabase } from '../database.js';
import { hasClearUrl, tryDecrypt, type SinkSecrets } from './sink-secrets.js';

/** Encrypts the URLs that release 0.1.0 stored in clear. It runs at every start, since an SQL migration has no key. */
export async function sealClearUrls(prisma: AuditDatabase['prisma'], secrets: SinkSecrets, log: Logger): Promise<void> {
  for (const row of (await prisma.sink.findMany()).filter(hasClearUrl)) {
    const { workspace, name, revision, lastError } = row;
    const { url } = SinkSettings.parse(row.settings);
    const sink = tryDecrypt(() => secrets.open(row));
    // Sealing under a key that is known to be the wrong one would lose the URL once the right one is back.
    if (!sink)
      log.warn({ workspace, sink: name }, "A sink's URL stays in clear: its secret is under another credentialKey");
    await prisma.sink.updateMany({
      // This matches nothing if the sink was set meanwhile, or another replica has sealed it.
      where: { workspace, name, revision, settings: { path: ['url'], equals: url } },
      data: {
        ...(sink && secrets.seal(row, sink)),
        lastError: lastError && redact(lastError, url, sink?.secret),
      },
    });
  }
}
