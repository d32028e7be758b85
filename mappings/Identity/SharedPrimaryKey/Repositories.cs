using OrmPatterns.NH;

namespace Catalogue.Identity.SharedPrimaryKey;

[Repository]
public interface IAddressRepository : IRepository<Address, int>
{
    Task<Address> MoveAsync(User user, int version, string street) =>
        SaveAsync(
            new Address
            {
                User = user,
                Version = version,
                Street = street,
            }
        );
}
