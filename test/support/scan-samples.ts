import { packagePath } from '@capstan/locations';
import { readSamples } from '@capstan/scan-samples';

export function scanSamples(set: 'tuning' | 'held-out' | 'ordinary') {
  return readSamples(packagePath('test/benchmarks/samples', set)).flatMap((sample) =>
    'files' in sample ? { id: sample.name, files: sample.files } : [],
  );
}
