using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.Providers;
using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Hosting.Schema;

/// <summary>
/// Fills a new column whose member cannot be null. Left null, an old row would load as false or 0, and yet match no condition
/// on that value.
/// </summary>
internal sealed class ColumnFilling(MappingModel model, Database database, ISessionFactoryImplementor factory)
{
    public IEnumerable<Request> For(Table table, List<Column> added) =>
        from column in added
        where string.IsNullOrEmpty(column.DefaultValue)
        let property = MemberThatIsNeverNull(model, column)
        where property is not null
        select Update(table, column, property);

    // The members of components are left out, since a component whose columns are null loads as null.
    public static Property? MemberThatIsNeverNull(MappingModel model, Column column) =>
        (
            from entity in model.Configuration.ClassMappings
            where entity.HasPocoRepresentation
            from property in entity.PropertyIterator
            where
                property.Value.GetType() == typeof(SimpleValue)
                && property.ColumnIterator.ToList() is [var only]
                && ReferenceEquals(only, column)
            where
                property.GetGetter(entity.MappedClass).ReturnType is { IsValueType: true } type
                && Nullable.GetUnderlyingType(type) is null
            select property
        ).FirstOrDefault();

    private Request Update(Table table, Column column, Property property)
    {
        using var session = factory.OpenStatelessSession();
        using var command = new ManagedCommand(database);
        var parameter = command.CreateParameter();
        parameter.ParameterName = "p0";
        parameter.DbType = database.ParameterType(column.GetSqlTypeCode(factory).DbType);
        command.Parameters.Add(parameter);
        var value =
            property == property.PersistentClass.Version
                ? ((IVersionType)property.Type).Seed(session.GetSessionImplementation())
                : Activator.CreateInstance(property.GetGetter(property.PersistentClass.MappedClass).ReturnType);
        if (value is DateTime time && property.Type.Name == "UtcDateTime")
        {
            value = DateTime.SpecifyKind(time, DateTimeKind.Utc);
        }

        property.Type.NullSafeSet(command, value, 0, session.GetSessionImplementation());
        var sql =
            $"update {model.SqlName(table)} set {column.GetQuotedName(model.Dialect)} = {database.ParameterPrefix}p0";
        return new Request(sql, new ParameterBinder(database.Values, [], []).Bind(command.Values));
    }
}
