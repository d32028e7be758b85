using Microsoft.EntityFrameworkCore;

namespace OrmPatterns.NH.Benchmarks;

/// <summary>EF Core has no key classes, so its bin is flat.</summary>
public sealed class FlatBin
{
    public int Aisle { get; set; }

    public int Place { get; set; }

    public int Load { get; set; }
}

public sealed class ShopContext(DbContextOptions<ShopContext> options) : DbContext(options)
{
    public DbSet<Product> Products => Set<Product>();

    public DbSet<Purchase> Purchases => Set<Purchase>();

    public static void Use(DbContextOptionsBuilder options, ShopDatabase database)
    {
        if (database.IsPostgreSql)
        {
            options.UseNpgsql(database.ConnectionString);
        }
        else
        {
            options.UseSqlite(database.ConnectionString);
        }
    }

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        var product = modelBuilder.Entity<Product>().Ignore(x => x.Tenant).Ignore(x => x.Removed);
        _ = Database.IsNpgsql()
            ? product.Property(x => x.Added).HasColumnType("timestamp").Metadata
            : product.Property(x => x.Price).HasConversion<double>().Metadata;
        modelBuilder
            .Entity<Purchase>()
            .HasMany(x => x.Lines)
            .WithOne(x => x.Purchase)
            .HasForeignKey("purchase_id")
            .IsRequired();
        modelBuilder
            .Entity<Purchase>()
            .HasMany(x => x.Remarks)
            .WithOne(x => x.Purchase)
            .HasForeignKey("purchase_id")
            .IsRequired();
        modelBuilder.Entity<FlatBin>().HasKey(x => new { x.Aisle, x.Place });
        foreach (var entity in modelBuilder.Model.GetEntityTypes())
        {
            entity.SetTableName(entity.ClrType == typeof(FlatBin) ? "bin" : entity.ClrType.Name.ToLowerInvariant());
            foreach (var property in entity.GetProperties())
            {
                property.SetColumnName(property.Name.ToLowerInvariant());
                property.ValueGenerated = Microsoft.EntityFrameworkCore.Metadata.ValueGenerated.Never;
                property.IsNullable = false;
            }
        }
    }
}
