// The build runs this whenever the samples or the code of the classifier change.
import { writeModel } from '../model-file.js';
import { readSamples } from './samples.js';
import { train } from './train.js';

writeModel(await train(readSamples()));
