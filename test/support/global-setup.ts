import { softwareDriverEnvironment } from '../../scripts/software-driver.mjs';

export default () => {
  Object.assign(process.env, softwareDriverEnvironment());
};
