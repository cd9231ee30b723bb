package api

import (
	"github.com/gin-gonic/gin"

	"github.com/allot/allot/internal/central/job"
)

func (a *API) listJobs(r *request, f job.Filter) error {
	jobs, meta, err := job.List(r.ctx, a.DB, f)
	return r.ok(err, gin.H{"jobs": jobs, "meta": meta})
}

func (a *API) retryJob(r *request) error {
	_, err := job.Retry(r.ctx, a.DB, r.operator(), job.Filter{IDs: []int64{r.pathID()}})
	return r.ok(err, message("Job queued again"))
}

func (a *API) cancelJob(r *request) error {
	_, err := job.Cancel(r.ctx, a.DB, r.operator(), job.Filter{IDs: []int64{r.pathID()}})
	return r.ok(err, message("Job cancelled"))
}
