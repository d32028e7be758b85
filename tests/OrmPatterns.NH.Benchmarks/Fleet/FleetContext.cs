using System.Text.Json;
using Microsoft.EntityFrameworkCore;

namespace OrmPatterns.NH.Benchmarks.Fleet;

/// <summary>EF Core's model of the tables that our maps create. It has no formula, so its trucks have no last trip.</summary>
public sealed class FleetContext(DbContextOptions<FleetContext> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder
            .Entity<Truck>()
            .Ignore(x => x.LastTrip)
            .HasMany(x => x.Trips)
            .WithOne(x => x.Truck)
            .HasForeignKey("TruckId")
            .IsRequired();
        modelBuilder.Entity<Document>().UseTptMappingStrategy().HasQueryFilter(x => x.ValidTo == null);
        modelBuilder.Entity<Licence>();
        modelBuilder.Entity<Freight>().UseTptMappingStrategy();
        modelBuilder.Entity<Pallet>();
        modelBuilder.Entity<Drum>();
        modelBuilder.Entity<Axle>().HasOne(x => x.Truck).WithMany().HasForeignKey("TruckId").IsRequired();
        modelBuilder.Entity<Axle>().HasKey("TruckId", nameof(Axle.Position));
        modelBuilder.Entity<Region>().HasKey(x => x.Code);
        modelBuilder.Entity<Reading>();
        modelBuilder.Entity<Sensor>();
        modelBuilder.Entity<Manifest>();
        modelBuilder.Entity<Tour>().HasMany(x => x.Halts).WithOne(x => x.Tour).HasForeignKey("TourId").IsRequired();
        foreach (var entity in modelBuilder.Model.GetEntityTypes())
        {
            entity.SetTableName(entity.ClrType.Name.ToLowerInvariant());
            foreach (var property in entity.GetDeclaredProperties())
            {
                property.SetColumnName(JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name));
                if (
                    Database.IsNpgsql()
                    && (Nullable.GetUnderlyingType(property.ClrType) ?? property.ClrType) == typeof(DateTime)
                )
                {
                    property.SetColumnType("timestamp");
                }
            }
        }
    }
}
