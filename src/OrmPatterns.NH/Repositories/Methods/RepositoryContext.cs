using System.ComponentModel;
using Microsoft.Extensions.DependencyInjection;
using OrmPatterns.NH.Sessions.UnitsOfWork;
using OrmPatterns.NH.Storage.Providers;

namespace OrmPatterns.NH.Generated;

/// <summary>Leads from a repository interface to its generated class.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
[AttributeUsage(AttributeTargets.Assembly, AllowMultiple = true)]
public sealed class GeneratedRepositoryAttribute(Type declared, Type implementation) : Attribute
{
    /// <summary>The interface.</summary>
    public Type Declared { get; } = declared;

    /// <summary>The class.</summary>
    public Type Implementation { get; } = implementation;
}

/// <summary>What a generated repository runs on. It is public for generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class RepositoryContext : IDisposable
{
    private readonly IServiceProvider _services;
    private readonly object? _key;
    private readonly UnitOfWorkHandle _unit;
    private Dictionary<Type, object>? _parts;

    internal RepositoryContext(IServiceProvider services, object? key)
    {
        _services = services;
        _key = key;
        _unit = services.GetRequiredKeyedService<UnitOfWorkHandle>(key);
    }

    /// <summary>The result of a call that was started with <see cref="Call"/>.</summary>
    public static T Now<T>(ValueTask<T> finished) => finished.GetResultSynchronously();

    /// <summary>The operations that every repository has.</summary>
    public IRepository<TEntity, TId> Entities<TEntity, TId>()
        where TEntity : class
        where TId : notnull => _services.GetRequiredKeyedService<IRepository<TEntity, TId>>(_key);

    /// <summary>A hand-written part. It is made on first use, so that it can ask for the repository itself.</summary>
    public T Part<T>()
        where T : class
    {
        _parts ??= [];
        if (!_parts.TryGetValue(typeof(T), out var part))
        {
            part = ActivatorUtilities.CreateInstance<T>(new DatabaseServices(_services, _key));
            _parts[typeof(T)] = part;
        }

        return (T)part;
    }

    /// <summary>Starts a synchronous call.</summary>
    public QueryCall Call(QueryMethod method, object?[] arguments) =>
        new(_unit, method, arguments, isAsync: false, default);

    /// <summary>Starts an asynchronous call.</summary>
    public QueryCall CallAsync(
        QueryMethod method,
        object?[] arguments,
        CancellationToken cancellationToken = default
    ) => new(_unit, method, arguments, isAsync: true, cancellationToken);

    /// <summary>Disposes the hand-written parts.</summary>
    public void Dispose()
    {
        if (_parts is null)
        {
            return;
        }

        foreach (var part in _parts.Values.OfType<IDisposable>().ToList())
        {
            part.Dispose();
        }
    }

    /// <summary>Gives a part the session and repositories of its own database.</summary>
    private sealed class DatabaseServices(IServiceProvider services, object? key) : IKeyedServiceProvider
    {
        public object? GetService(Type serviceType) =>
            (key is null ? null : GetKeyedService(serviceType, key)) ?? services.GetService(serviceType);

        public object? GetKeyedService(Type serviceType, object? serviceKey) =>
            ((IKeyedServiceProvider)services).GetKeyedService(serviceType, serviceKey);

        public object GetRequiredKeyedService(Type serviceType, object? serviceKey) =>
            services.GetRequiredKeyedService(serviceType, serviceKey);
    }
}
