package main

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/golang-jwt/jwt/v5"
	"github.com/redis/go-redis/v9"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/allot/allot/internal/wiring/config"
)

// The baselines are servers that run as processes of their own, with Allot's settings for the address, the pool and
// the log. They use GORM's stock driver, which prepares each statement once for each connection.
const (
	floor        = "floor"
	conventional = "conventional"
)

type order struct {
	ID           int64     `json:"id"`
	CustomerName string    `json:"customer_name"`
	TotalCents   int64     `json:"total_cents"`
	Status       string    `json:"status"`
	CreatedBy    *int64    `json:"created_by"`
	CreatedAt    time.Time `json:"created_at"`
}

func serveBaseline(ctx context.Context, name string) error {
	cfg, err := config.Load()
	if err != nil {
		return err
	}
	db, err := gorm.Open(postgres.Open(cfg.DatabaseURL), &gorm.Config{Logger: logger.Discard})
	if err != nil {
		return err
	}
	pool, err := db.DB()
	if err != nil {
		return err
	}
	pool.SetMaxOpenConns(cfg.PoolSize)
	pool.SetMaxIdleConns(cfg.PoolSize)

	read := func(c *gin.Context, o *order) error {
		return db.WithContext(c.Request.Context()).Find(o, "id = ?", c.Param("id")).Error
	}
	if name == conventional {
		s, err := newStack(db, cfg)
		if err != nil {
			return err
		}
		read = s.read
	}

	gin.SetMode(gin.ReleaseMode)
	router, log := gin.New(), cfg.Log()
	router.GET("/readyz", func(*gin.Context) {})
	router.GET("/api/v1/orders/:id", func(c *gin.Context) {
		start := time.Now()
		var o order
		if err := read(c, &o); err != nil {
			c.JSON(http.StatusInternalServerError, gin.H{"message": err.Error()})
		} else {
			c.JSON(http.StatusOK, gin.H{"order": o})
		}
		record := slog.NewRecord(time.Now(), slog.LevelInfo, "request", 0)
		record.AddAttrs(slog.String("request_id", rand.Text()[:16]), slog.String("method", c.Request.Method),
			slog.String("path", c.Request.URL.Path), slog.Int("status", c.Writer.Status()),
			slog.Float64("ms", float64(time.Since(start).Microseconds())/1000), slog.String("ip", c.RemoteIP()))
		_ = log.Handler().Handle(ctx, record)
	})
	server := &http.Server{Addr: cfg.Addr, Handler: router, ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.ListenAndServe(); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// stack is the conventional way: a tenancy middleware behind an auth middleware. It switches no role.
type stack struct {
	db    *gorm.DB
	redis *redis.Client
	key   *rsa.PublicKey
	rate  int
}

var countRequest = redis.NewScript(`local n = redis.call('INCR', KEYS[1]) if n == 1 then redis.call('EXPIRE', KEYS[1], 60) end return n`)

func newStack(db *gorm.DB, cfg config.Config) (*stack, error) {
	opts, err := redis.ParseURL(cfg.RedisURL)
	if err != nil {
		return nil, err
	}
	var der []byte
	if err := db.Raw("SELECT public_key FROM central.signing_keys").Row().Scan(&der); err != nil {
		return nil, err
	}
	key, err := x509.ParsePKCS1PublicKey(der)
	return &stack{db: db, redis: redis.NewClient(opts), key: key, rate: cfg.RateAPI}, err
}

func (s *stack) read(c *gin.Context, o *order) error {
	ctx := c.Request.Context()
	var claims jwt.RegisteredClaims
	if _, err := jwt.ParseWithClaims(strings.TrimPrefix(c.GetHeader("Authorization"), "Bearer "), &claims,
		func(*jwt.Token) (any, error) { return s.key, nil }, jwt.WithValidMethods([]string{"RS256"})); err != nil {
		return err
	}
	revoked, err1 := s.redis.Exists(ctx, "allot-bench:revoked:"+claims.ID).Result()
	count, err2 := countRequest.Run(ctx, s.redis, []string{"allot-bench:count:" + claims.Subject}).Int()
	c.Header("X-RateLimit-Remaining", strconv.Itoa(s.rate-count))

	var (
		tenant struct {
			Key            int64
			Schema, Status string
		}
		user   struct{ ID int64 }
		member struct{ RoleID int64 }
	)
	db := s.db.WithContext(ctx)
	if err := errors.Join(err1, err2,
		db.Table("central.tenants").Select("key, schema, status").Find(&tenant, "id = ? AND deleted_at IS NULL", c.GetHeader("X-Tenant")).Error,
		db.Table("central.users").Select("id").Find(&user, "id = ? AND disabled_at IS NULL", claims.Subject).Error,
		db.Table("central.members").Select("role_id").Find(&member, "tenant_key = ? AND user_id = ? AND status = 'active'", tenant.Key, user.ID).Error,
	); err != nil {
		return err
	}
	if revoked != 0 || count > s.rate || tenant.Status != "active" || member.RoleID == 0 {
		return errors.New("refused")
	}
	return db.Transaction(func(tx *gorm.DB) error {
		return errors.Join(
			tx.Exec("SET search_path TO "+tenant.Schema).Error,
			// The cast gives the statement the same result types in every schema, so that it can stay prepared.
			tx.Select("id, customer_name, total_cents, status, created_by::bigint, created_at").Find(o, "id = ?", c.Param("id")).Error,
			tx.Exec("RESET search_path").Error)
	})
}
