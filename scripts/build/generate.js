import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fingerprintOf, root, run, whenChanged } from './steps.js';

const tool = (name) => join(root, 'node_modules/.bin', name);

/** Generates the gRPC code and each service's Prisma client. */
export async function generate() {
  const protos = fingerprintOf('proto', 'buf.gen.yaml', 'package-lock.json');
  await whenChanged('libs/contracts/grpc/src/generated/.stamp', protos, async () => {
    console.error('Generating gRPC code…');
    await run(tool('buf'), ['generate']);
  });

  for (const service of readdirSync(join(root, 'apps'))) {
    const schema = `apps/${service}/prisma/schema.prisma`;
    if (!existsSync(join(root, schema))) continue;
    await whenChanged(`apps/${service}/src/generated/.stamp`, fingerprintOf(schema, 'package-lock.json'), async () => {
      console.error(`Generating the ${service} database client…`);
      await run(tool('prisma'), ['generate', '--schema', schema], {
        // `generate` never runs this engine, but downloads it unless the variable names an existing file.
        PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
        CHECKPOINT_DISABLE: '1',
      });
    });
  }
}
