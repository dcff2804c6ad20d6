$schema: https://json-schema.org/draft/2020-12/schema
description: >
  The settings of the heatsweep workflow. In a config that is shared with another workflow, they may stand under the key
  `heatsweep`. Other keys are left alone.
type: object
properties:
  studies:
    description: Study files, relative to the working directory, or the names of shipped examples
    type: [array, string]
    items:
      type: string
  results:
    description: The folder for the results
    type: [string, integer]
    default: results
  max_job_minutes:
    description: The longest that a job may take. A longer transient goes on in further jobs
    type: number
    exclusiveMinimum: 0
