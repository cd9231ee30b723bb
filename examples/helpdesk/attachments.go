package main

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strconv"

	"github.com/gin-gonic/gin"

	"github.com/allot/allot/pkg/fault"
	"github.com/allot/allot/tenancy"
)

func (h *helpdesk) attachmentPath(c *gin.Context) (string, error) {
	t, err := findTicket(tenancy.DB(c), tenancy.ID(c, "id"))
	return filepath.Join(h.folderOf(tenancy.TenantOf(c)), strconv.FormatInt(t.ID, 10)), err
}

// upload stores the request's body, whole or not at all. The route's Limits end one that is too large or too slow.
func (h *helpdesk) upload(c *gin.Context) error {
	path, err := h.attachmentPath(c)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "unfinished-")
	if err != nil {
		return err
	}
	size, err := io.Copy(file, c.Request.Body)
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	c.JSON(http.StatusOK, gin.H{"bytes": size})
	return nil
}

func (h *helpdesk) download(c *gin.Context) error {
	path, err := h.attachmentPath(c)
	if err != nil {
		return err
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return fault.New(fault.NotFound, "The ticket has no attachment")
	}
	c.Header("Content-Type", "application/octet-stream") // A browser must not run what a user uploaded.
	c.FileAttachment(path, "attachment")
	return nil
}
